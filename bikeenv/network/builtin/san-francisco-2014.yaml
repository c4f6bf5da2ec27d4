# The real weekdays of 2014 at Bay Area Bike Share's San Francisco stations.
version: 3
name: san-francisco-2014
epoch_minutes: 15
stations:
- {id: '39', name: Powell Street BART, capacity: 19, latitude: 37.783871, longitude: -122.408433}
- {id: '41', name: Clay at Battery, capacity: 15, latitude: 37.795001, longitude: -122.39997}
- {id: '42', name: Davis at Jackson, capacity: 15, latitude: 37.79728, longitude: -122.398436}
- {id: '45', name: Commercial at Montgomery, capacity: 15, latitude: 37.794231, longitude: -122.402923}
- {id: '46', name: Washington at Kearny, capacity: 15, latitude: 37.795425, longitude: -122.404767}
- {id: '47', name: Post at Kearny, capacity: 19, latitude: 37.788975, longitude: -122.403452}
- {id: '48', name: Embarcadero at Vallejo, capacity: 15, latitude: 37.799953, longitude: -122.398525}
- {id: '49', name: Spear at Folsom, capacity: 19, latitude: 37.790302, longitude: -122.390637}
- {id: '50', name: Harry Bridges Plaza (Ferry Building), capacity: 23, latitude: 37.795392, longitude: -122.394203}
- {id: '51', name: Embarcadero at Folsom, capacity: 19, latitude: 37.791464, longitude: -122.391034}
- {id: '54', name: Embarcadero at Bryant, capacity: 15, latitude: 37.787152, longitude: -122.388013}
- {id: '55', name: Temporary Transbay Terminal (Howard at Beale), capacity: 23, latitude: 37.789756, longitude: -122.394643}
- {id: '56', name: Beale at Market, capacity: 19, latitude: 37.792251, longitude: -122.397086}
- {id: '57', name: 5th at Howard, capacity: 15, latitude: 37.781752, longitude: -122.405127}
- {id: '58', name: San Francisco City Hall, capacity: 19, latitude: 37.77865, longitude: -122.418235}
- {id: '59', name: Golden Gate at Polk, capacity: 23, latitude: 37.781332, longitude: -122.418603}
- {id: '60', name: Embarcadero at Sansome, capacity: 15, latitude: 37.80477, longitude: -122.403234}
- {id: '61', name: 2nd at Townsend, capacity: 27, latitude: 37.780526, longitude: -122.390288}
- {id: '62', name: 2nd at Folsom, capacity: 19, latitude: 37.785299, longitude: -122.396236}
- {id: '63', name: Howard at 2nd, capacity: 19, latitude: 37.786978, longitude: -122.398108}
- {id: '64', name: 2nd at South Park, capacity: 15, latitude: 37.782259, longitude: -122.392738}
- {id: '65', name: Townsend at 7th, capacity: 15, latitude: 37.771058, longitude: -122.402717}
- {id: '66', name: South Van Ness at Market, capacity: 19, latitude: 37.774814, longitude: -122.418954}
- {id: '67', name: Market at 10th, capacity: 27, latitude: 37.776619, longitude: -122.417385}
- {id: '68', name: Yerba Buena Center of the Arts (3rd @ Howard), capacity: 19, latitude: 37.784878, longitude: -122.401014}
- {id: '69', name: San Francisco Caltrain 2 (330 Townsend), capacity: 23, latitude: 37.7766, longitude: -122.39547}
- {id: '70', name: San Francisco Caltrain (Townsend at 4th), capacity: 19, latitude: 37.776617, longitude: -122.39526}
- {id: '71', name: Powell at Post (Union Square), capacity: 19, latitude: 37.788446, longitude: -122.408499}
- {id: '72', name: Civic Center BART (7th at Market), capacity: 23, latitude: 37.781039, longitude: -122.411748}
- {id: '73', name: Grant Avenue at Columbus Avenue, capacity: 15, latitude: 37.798522, longitude: -122.407245}
- {id: '74', name: Steuart at Market, capacity: 23, latitude: 37.794139, longitude: -122.394434}
- {id: '75', name: Mechanics Plaza (Market at Battery), capacity: 19, latitude: 37.7913, longitude: -122.399051}
- {id: '76', name: Market at 4th, capacity: 19, latitude: 37.786305, longitude: -122.404966}
- {id: '77', name: Market at Sansome, capacity: 27, latitude: 37.789625, longitude: -122.400811}
- {id: '82', name: Broadway St at Battery St, capacity: 15, latitude: 37.798541, longitude: -122.400862}
vehicles:
- capacity: 20
  load: random
  route:
  - {at: '06:00', station: '50'}
  - {at: '06:30', station: '61'}
  - {at: '07:00', station: '55'}
  - {at: '07:30', station: '51'}
  - {at: '08:00', station: '70'}
  - {at: '08:30', station: '48'}
  - {at: '09:00', station: '64'}
  - {at: '09:30', station: '50'}
  - {at: '10:00', station: '60'}
  - {at: '10:30', station: '71'}
  - {at: '11:00', station: '66'}
  - {at: '11:30', station: '68'}
  - {at: '12:00', station: '56'}
  - {at: '12:30', station: '41'}
  - {at: '13:00', station: '75'}
  - {at: '13:30', station: '49'}
  - {at: '14:00', station: '62'}
  - {at: '14:30', station: '69'}
  - {at: '15:00', station: '42'}
  - {at: '15:30', station: '50'}
  - {at: '16:00', station: '82'}
  - {at: '16:30', station: '45'}
  - {at: '17:00', station: '70'}
  - {at: '17:30', station: '65'}
  - {at: '18:00', station: '69'}
  - {at: '18:30', station: '70'}
  - {at: '19:00', station: '50'}
  - {at: '19:30', station: '76'}
- capacity: 20
  load: random
  route:
  - {at: '06:00', station: '70'}
  - {at: '06:30', station: '77'}
  - {at: '07:00', station: '73'}
  - {at: '07:30', station: '45'}
  - {at: '08:00', station: '69'}
  - {at: '08:30', station: '65'}
  - {at: '09:00', station: '70'}
  - {at: '09:30', station: '63'}
  - {at: '10:00', station: '54'}
  - {at: '10:30', station: '73'}
  - {at: '11:00', station: '72'}
  - {at: '11:30', station: '57'}
  - {at: '12:00', station: '76'}
  - {at: '12:30', station: '74'}
  - {at: '13:00', station: '39'}
  - {at: '13:30', station: '67'}
  - {at: '14:00', station: '58'}
  - {at: '14:30', station: '61'}
  - {at: '15:00', station: '51'}
  - {at: '15:30', station: '70'}
  - {at: '16:00', station: '60'}
  - {at: '16:30', station: '70'}
  - {at: '17:00', station: '64'}
  - {at: '17:30', station: '48'}
  - {at: '18:00', station: '70'}
  - {at: '18:30', station: '46'}
  - {at: '19:00', station: '64'}
  - {at: '19:30', station: '60'}
routes_searched_until: '2014-09-30'
demand:
  kind: recorded
  counts: bay-area-2014
  weekdays: [mon, tue, wed, thu, fri]
  validation_from: '2014-09-01'
  test_from: '2014-10-01'
  forecast_days: 20
