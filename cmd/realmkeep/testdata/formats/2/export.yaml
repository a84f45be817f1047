realmkeep: 1
policy:
  - name: every field
    description: Für alle
    scope: user
    active: false
    priority: 7
    adminrealm: [a]
    adminuser: [b]
    client: [10.0.0.0/8]
    edumfanode: [one]
    realm: [campus]
    resolver: ['!flat', '*']
    user: [m.*]
    time: 'Mon-Fri: 8-18'
    check_all_resolvers: true
    user_case_insensitive: true
    conditions:
      - [userinfo, email, matches, .*, true, condition_is_false]
    action:
      userlist: true
  - name: root
    scope: admin
    adminuser: [admin, ops]
    action:
      '*': true
      set_custom_user_attributes: ':*: *'
realm:
  campus:
    default: true
    resolver:
      - {name: people, priority: 1}
      - {name: flat}
resolver:
  directory:
    data:
      BINDDN: cn=service
      BINDPW: bind-Secret
      LDAPBASE: dc=example
      LDAPURI: ldaps://ldap.campus.example
      LOGINNAMEATTRIBUTE: uid
    type: ldapresolver
  flat:
    data:
      fileName: people.passwd
    type: passwdresolver
  people:
    data: {}
    type: localresolver
