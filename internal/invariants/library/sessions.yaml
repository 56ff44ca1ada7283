# These are rules about a session's settings, and not about its routes. They stand for no other property: see sessionrules.go.

max-prefix:
  description: Each session has a limit on the prefixes that it takes (RFC 7454 section 8)
  directions: [from]
  parameters:
    min: {kind: number, limit: 4294967295}
    max: {kind: number, limit: 4294967295}

authenticated:
  description: Each session has a password, a key chain or TCP-AO (RFC 7454 section 5.1)
  directions: [from]

ttl-security:
  description: Each session drops packets from too far away (RFC 7454 section 5.2, RFC 5082)
  directions: [from]

has-policy:
  description: Each session has a policy in both directions (RFC 8212)
  directions: [from]
