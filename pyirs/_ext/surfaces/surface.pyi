class SurfaceKernel:
    elements: int
    size: int
    stepped: bool
    is_dark: bool
