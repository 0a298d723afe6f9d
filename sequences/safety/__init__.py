"""The interlocks that every move passes, and the guards that watch all the time."""
