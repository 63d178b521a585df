class Surface:
    elements: int
    size: int
    stepped: bool
    is_dark: bool
