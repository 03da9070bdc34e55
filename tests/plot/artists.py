"""What is on a picture."""

import numpy as np

NOT_MATH = r"$\no_{such$"  # Drawing it as mathtext raises an error.


def labelled(ax, label):
    (artist,) = [each for each in [*ax.get_children(), *ax.containers] if each.get_label() == label]
    return artist


def points(ax, label):
    return labelled(ax, label).get_xydata()


def texts(artists):
    return [each.get_text() for each in artists]


def legend(ax):
    return texts(ax.get_legend().get_texts())


def contours(ax):
    """Return the vertices of each contour line."""
    lines = [each for each in ax.collections if not each.filled]
    return [np.vstack([path.vertices for path in line.get_paths()]) for line in lines]


def is_flagged(ax):
    return ax.get_title(loc="right") == "NOT CONVERGED"
