"""The radio model: arrays, link budget and the channel of one frame."""
