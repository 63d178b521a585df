from pyirs._arrays import Real
from pyirs._ext.climb import Climb

def search_levels(climb: Climb, levels: Real, starts: int) -> None: ...
