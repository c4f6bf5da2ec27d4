# The 35 stations and real weekdays of san-francisco-2014, and one van that chooses its stops.
version: 3
network: san-francisco-2014
vehicles:
- {capacity: 20, start: '70', shift: '06:00-20:00'}
