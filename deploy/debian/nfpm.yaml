# deploy/build-package fills in the variables.
name: realmkeep
version: ${VERSION}
arch: ${ARCH}
section: net
maintainer: The realmkeep project <realmkeep@localhost>
description: |
  User service of an MFA deployment
  It finds users across realms of LDAP, Active Directory, SQL and flat-file
  stores, and is the one source of users for an eduMFA.
depends: [passwd, ca-certificates]
contents:
  - {src: dist/realmkeep, dst: /usr/bin/realmkeep, file_info: {mode: 0755}}
  - {src: deploy/systemd/realmkeep.service, dst: /usr/lib/systemd/system/realmkeep.service, file_info: {mode: 0644}}
  - {src: deploy/debian/env, dst: /etc/realmkeep/env, type: config|noreplace, file_info: {mode: 0600}}
  - {src: dist/completion.bash, dst: /usr/share/bash-completion/completions/realmkeep, file_info: {mode: 0644}}
  - {src: dist/completion.zsh, dst: /usr/share/zsh/vendor-completions/_realmkeep, file_info: {mode: 0644}}
  - {src: dist/completion.fish, dst: /usr/share/fish/vendor_completions.d/realmkeep.fish, file_info: {mode: 0644}}
  - {src: docs/, dst: /usr/share/doc/realmkeep, type: tree}
scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm
