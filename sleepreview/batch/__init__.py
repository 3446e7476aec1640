"""Detection over folders of nights, on one machine or a cluster."""
