"""Line physics and fitting: arrays in, frozen results out."""
