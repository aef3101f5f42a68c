waivers:
  - rule: unique_email
    element: [c1, c3]
    reason: One person with two accounts, which support will merge.
    expires: 2035-01-01

  - id: 59c17a288ddb9eee57494ac8d0b83219
    reason: The kettle's new price is right.
    expires: 2035-01-01
