# Synthetic: 300 stations between homes and jobs, and eight vans that choose their stops.
version: 3
generate: {seed: 0, stations: 300, vehicles: 8}
