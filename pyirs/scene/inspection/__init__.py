"""What one draw looks like: its link budget and its layout."""
