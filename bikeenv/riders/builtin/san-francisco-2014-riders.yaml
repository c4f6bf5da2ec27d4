# San Francisco's real weeks of 2014 at 35 stations, and one van.
version: 4
network: san-francisco-2014
days: 7
stop_minutes: 3
bike_minutes: 1
vehicles:
- {capacity: 20, start: '70', shift: '06:00-20:00'}
demand: {kind: recorded, trips: bay-area-2014, validation_from: 2014-07-28, test_from: 2014-10-06}
