"""Reports: one HTML file with its data, its plotting code and the chart library inside."""
