"""A second opinion by finite elements. It shares only the drawing and the far-field transform."""
