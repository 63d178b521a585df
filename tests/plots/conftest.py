from tests.campaign.conftest import fresh, never_hang, path, run, toys  # noqa: F401
