"""The diagram of the rig and the plot, drawn in characters."""
