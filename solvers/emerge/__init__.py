"""A second opinion by finite elements. It shares the drawing and the far-field transform with openEMS's path."""
