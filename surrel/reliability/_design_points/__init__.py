"""What FORM and its kin are made of: design points, their search, and planes joined."""
