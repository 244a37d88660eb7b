"""From readings of health to remaining life."""
