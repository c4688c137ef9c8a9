"""Visual selection and shifting with chaotic Wilson-Cowan oscillators."""
