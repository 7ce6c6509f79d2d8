// In place of the theme's script of 1.5 MB, which every page would run to redraw its few icons.
// The theme's style sheet already draws them, from a font.
