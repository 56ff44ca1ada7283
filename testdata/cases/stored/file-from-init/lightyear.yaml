# A starting point from "lightyear init". Check each line that says "Guess", delete what you do not
# mean, and complete the properties that are commented out. The library is described in docs/library.md.
configs: configs

properties:
  # Private and other special-purpose prefixes are neither accepted nor announced.
  - {name: no-bogons-in, use: no-bogons, from: internet}
  - {name: no-bogons-out, use: no-bogons, to: internet}

  # No path holds a private or reserved AS number.
  # Guess: the numbers that we and our neighbors have are allowed.
  - {name: no-bogon-as-in, use: no-bogon-as, from: internet, allow: [64501, 64502, 64510]}
  - {name: no-bogon-as-out, use: no-bogon-as, to: internet, allow: [64500, 64501, 64502, 64510]}

  # RPKI-invalid routes are rejected. Guess: this is meant only if some policy tests the state.
  # - {name: no-rpki-invalid, use: no-rpki-invalid, from: internet}

  # Paths are no longer than a bound of your choice.
  # - {name: path-length, use: path-length, from: internet, max: 100}

  # Our own communities are neither accepted nor leaked. Under "allow", list those that import sets or neighbors may use.
  # - {name: no-internal-communities-in, use: no-internal-communities, from: internet, communities: ["64500:*"], allow: []}
  # - {name: no-internal-communities-out, use: no-internal-communities, to: internet, communities: ["64500:*"], allow: []}

  # Guess: only a provider may send us a default route.
  - {name: no-default-route, use: no-default-route, from: customers}

  # Guess: only a customer may send prefixes longer than /24, or /48 in IPv6.
  - {name: prefix-length, use: prefix-length, from: providers}

  # Nobody but a customer can send us our own prefixes.
  # - {name: no-own-prefixes, use: no-own-prefixes, from: providers, prefixes: [YOUR_PREFIXES]}

  # Routes with 65535:666 stay with us and our customers. Guess: this is meant only if a configuration names that community.
  # - {name: blackhole-contained, use: blackhole-contained, to: providers}

  # Only our own and our customers' prefixes are announced.
  # - {name: only-our-prefixes, use: only-prefixes, to: providers, prefixes: [YOUR_PREFIXES]}

  # Routes from peers and providers go to no peer and no provider. Guess: the roles below are right.
  - {name: no-transit, use: no-transit, providers: providers}

  # Routes from customers win. Set local_pref to the lowest that they get.
  # - {name: prefer-customers, use: prefer, from: customers, over: providers, local_pref: 200}

  # A path starts with the neighbor's own AS. Leave route servers out: they do not add theirs.
  - {name: first-as, use: first-as, from: [customers, providers]}

nodes:
  internet: [customers, providers]

  customers:
    - {as: 64510}  # Guess, from import policy names
      # AS64510, 1 session: CUSTOMER

  providers:
    - {as: 64501}  # Guess, from import policy names
      # AS64501, 1 session: ISP1
    - {as: 64502}  # Guess, from import policy names
      # AS64502, 1 session: ISP2
