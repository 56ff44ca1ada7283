interfaces {
    dummy dum0 {
        address 10.0.0.3/32
    }
    ethernet eth0 {
        address 192.0.2.10/30
    }
}
policy {
    prefix-list CUSTOMER {
        rule 10 {
            action permit
            le 32
            prefix 203.0.113.0/24
        }
    }
    route-map CUSTOMER-IN {
        rule 10 {
            action permit
            match {
                ip {
                    address {
                        prefix-list CUSTOMER
                    }
                }
            }
            set {
                community none
            }
        }
    }
}
protocols {
    bgp 64500 {
        neighbor 10.0.0.1 {
            peer-group MESH
        }
        neighbor 10.0.0.2 {
            peer-group MESH
        }
        neighbor 192.0.2.9 {
            address-family {
                ipv4-unicast {
                    route-map {
                        import CUSTOMER-IN
                    }
                }
            }
            remote-as 64510
        }
        parameters {
            router-id 10.0.0.3
        }
        peer-group MESH {
            address-family {
                ipv4-unicast {
                    nexthop-self {
                    }
                }
            }
            remote-as 64500
            update-source dum0
        }
    }
}
system {
    host-name R3
}
// Release version: 1.3.5
