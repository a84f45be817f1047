# For realmkeep serve --trusted-jwt. The key file holds SECRET_KEY of edumfa.cfg, without its quotes.
- name: eduMFA
  algorithm: HS256
  key_file: edumfa-secret-key
  roles: [admin, user]
  # "" is eduMFA's local administrators, and "*" every realm.
  realms: ["", "*"]
