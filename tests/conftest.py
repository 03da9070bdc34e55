from hypothesis import HealthCheck, settings

settings.register_profile(
    "surrel",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("surrel")
