version: 2
name: network
epoch_minutes: 60
stations:
- {id: '010', name: Hill, capacity: 8, latitude: 50.0, longitude: 8.0}
- {id: b, name: Old Mill, capacity: 6, latitude: 50.01, longitude: 8.0}
- {id: c, name: Harbour, capacity: 8, latitude: 50.0, longitude: 8.02}
- {id: d, name: =Market, capacity: 6, latitude: 50.01, longitude: 8.02}
vehicles:
- capacity: 5
  load: random
  route:
  - {at: '06:00', station: c}
  - {at: '08:00', station: '010'}
  - {at: '09:00', station: c}
  - {at: '15:00', station: '010'}
  - {at: '17:00', station: c}
  - {at: '18:00', station: '010'}
- capacity: 4
  load: random
  route:
  - {at: '06:05', station: d}
  - {at: '08:05', station: b}
  - {at: '10:05', station: d}
  - {at: '15:05', station: b}
  - {at: '17:05', station: d}
  - {at: '19:05', station: b}
demand:
  kind: recorded
  counts: network.counts.csv
  weekdays: [mon, tue, wed, thu, fri, sat, sun]
  validation_from: '2024-01-29'
  test_from: '2024-02-05'
  forecast_days: 20
