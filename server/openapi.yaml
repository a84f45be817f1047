# The native API. openapi.go serves this as JSON, with the anchors written out and info.version filled in.
#
# Replies share the envelope by anchors and not by allOf: a schema that allOf extends cannot forbid unknown keys, and
# client generators disagree about a property that two parts define.
openapi: 3.0.3

info:
  title: realmkeep
  description: |
    The native API: eduMFA's for users, realms, resolvers, policies and the audit log, with groups, SSH keys and profiles.

    Every success is HTTP 200, and every reply but a download is a JSON-RPC envelope. Each parameter is shown in its
    usual place, but may stand in the query, in a form or in a JSON object. A list may also be comma-separated text, and
    a JSON number or boolean counts as its text. The trailing slash of a path is optional.

    An ordinary user always acts on themself, whatever `user`, `username`, `userid`, `realm` or `resolver` they send.

    `x-policy-actions` lists the policy actions of which an operation needs one. `x-admin-only` marks the operations that
    answer an ordinary user with the code 4306.

servers:
  - url: /

security:
  - bearer: []
  - piAuthorization: []

tags:
  - {name: auth, description: Logins and API tokens}
  - {name: users, description: Users in their stores}
  - {name: accounts, description: 'Switching accounts off, unlocking, and forgotten passwords'}
  - {name: attributes, description: Custom attributes of a user within one realm}
  - {name: profiles, description: 'Profiles, roles and SSH keys'}
  - {name: groups, description: Groups within one realm}
  - {name: resolvers, description: Connections to user stores}
  - {name: realms, description: Resolvers in order of priority}
  - {name: policies, description: Who may do what}
  - {name: audit, description: 'The log of changes, logins and refusals'}
  - {name: service, description: Probes and this document}

paths:
  /auth:
    post:
      operationId: login
      tags: [auth]
      summary: Log in
      security: []
      requestBody: {$ref: '#/components/requestBodies/CredentialsBody'}
      responses:
        '200': {$ref: '#/components/responses/LoginAnswer'}
        default: &error {$ref: '#/components/responses/ErrorAnswer'}
    delete:
      operationId: logout
      tags: [auth]
      summary: End the token that this request carries
      responses: &done {'200': {$ref: '#/components/responses/DoneAnswer'}, default: *error}
  /auth/token:
    get:
      operationId: listAPITokens
      tags: [auth]
      summary: List API tokens, without their secrets
      description: Without `user` they are the caller's own, which needs no action.
      x-policy-actions: [updateuser]
      parameters: &userRef
        - &user {$ref: '#/components/parameters/userParam'}
        - &realm {$ref: '#/components/parameters/realmParam'}
        - &resolver {$ref: '#/components/parameters/resolverParam'}
      responses: {'200': {$ref: '#/components/responses/APITokensAnswer'}, default: *error}
    post:
      operationId: createAPIToken
      tags: [auth]
      summary: Make an API token that acts as the caller
      x-policy-actions: [apitoken]
      requestBody: {$ref: '#/components/requestBodies/APITokenDraftBody'}
      responses: {'200': {$ref: '#/components/responses/NewAPITokenAnswer'}, default: *error}
  /auth/token/{id}:
    delete:
      operationId: revokeAPIToken
      tags: [auth]
      summary: Revoke an API token
      description: Its owner needs no action. To anybody without `updateuser` on the owner, it does not exist.
      parameters: [{$ref: '#/components/parameters/idParam'}]
      responses: *done
  /auth/throttle:
    delete:
      operationId: liftPause
      tags: [auth]
      summary: Lift the pause that wrong passwords put on a user's logins
      x-admin-only: true
      x-policy-actions: [updateuser]
      parameters:
        - {name: user, in: query, required: true, schema: {$ref: '#/components/schemas/LoginName'}}
        - *realm
        - *resolver
      responses: *done

  /user/:
    get:
      operationId: listUsers
      tags: [users]
      summary: Search users
      description: Patterns ignore case, have `*` as the only wildcard, and must all match.
      x-policy-actions: [userlist]
      parameters:
        - name: realm
          in: query
          description: With neither this nor `resolver`, every resolver of the caller's realms is listed once.
          explode: false
          schema: &texts {type: array, items: &text {type: string}}
        - {name: resolver, in: query, schema: *text}
        - name: q
          in: query
          description: Up to 8 words, each a part of the login, a name, the address or a phone number however that is spaced.
          schema: *text
        - {name: username, in: query, description: A pattern. Without a star it is looked up as a login name is., schema: *text}
        - {name: user, in: query, description: Another name for `username`., schema: *text}
        - {name: userid, in: query, schema: *text}
        - {name: givenname, in: query, schema: *text}
        - {name: surname, in: query, schema: *text}
        - {name: email, in: query, schema: *text}
        - {name: mobile, in: query, schema: *text}
        - {name: phone, in: query, schema: *text}
        - {name: description, in: query, schema: *text}
        - {name: state, in: query, description: 'Such as `disabled`, unless the store has a field of this name.', schema: *text}
        - name: patterns
          in: query
          description: Further parameters, each named after a field of the store, or `attribute.KEY` for a custom attribute.
          style: form
          explode: true
          schema: {type: object, additionalProperties: *text}
        - name: attributes
          in: query
          description: The fields to show, besides those that say who the user is.
          explode: false
          schema: *texts
        - {name: include_custom_attributes, in: query, schema: {type: boolean, default: true}}
        - {$ref: '#/components/parameters/limitParam'}
        - {$ref: '#/components/parameters/cursorParam'}
      responses: {'200': {$ref: '#/components/responses/UsersAnswer'}, default: *error}
    post:
      operationId: createUser
      tags: [users]
      summary: Create a user in an editable resolver
      x-admin-only: true
      x-policy-actions: [adduser]
      requestBody: {$ref: '#/components/requestBodies/UserDraftBody'}
      responses: {'200': {$ref: '#/components/responses/NewUserAnswer'}, default: *error}
    put:
      operationId: updateUser
      tags: [users]
      summary: Change a user's fields, name or password
      x-policy-actions: [updateuser]
      requestBody: {$ref: '#/components/requestBodies/UserEditBody'}
      responses: *done
  /user/{resolvername}/{username}:
    delete:
      operationId: deleteUser
      tags: [users]
      summary: Delete a user and all that the service keeps about them
      x-admin-only: true
      x-policy-actions: [deleteuser]
      parameters:
        - {name: resolvername, in: path, required: true, schema: *text}
        - &username {$ref: '#/components/parameters/usernameParam'}
        - *realm
      responses: *done
  /system/user-cache:
    delete:
      operationId: flushUserCache
      tags: [users]
      summary: Empty the cache of lookups by name
      x-admin-only: true
      x-policy-actions: [resolverwrite]
      responses: *done

  /user/status:
    get:
      operationId: getStatus
      tags: [accounts]
      summary: Say why a user can log in or cannot
      description: One's own needs no action.
      x-policy-actions: [userlist]
      parameters: *userRef
      responses: {'200': {$ref: '#/components/responses/StatusAnswer'}, default: *error}
  /user/state:
    put:
      operationId: switchUser
      tags: [accounts]
      summary: Switch an account off or on, or set when it expires
      x-admin-only: true
      x-policy-actions: [userstate]
      requestBody: {$ref: '#/components/requestBodies/StateEditBody'}
      responses: {'200': {$ref: '#/components/responses/SwitchedAnswer'}, default: *error}
  /user/unlock:
    post:
      operationId: unlockUser
      tags: [accounts]
      summary: Lift the service's pause and the directory's lock
      x-admin-only: true
      x-policy-actions: [updateuser]
      requestBody: {$ref: '#/components/requestBodies/UserNameBody'}
      responses: *done
  /user/resetlink:
    post:
      operationId: makeResetLink
      tags: [accounts]
      summary: Make a link with which a user chooses a password
      x-admin-only: true
      x-policy-actions: [updateuser]
      requestBody: {$ref: '#/components/requestBodies/LinkDraftBody'}
      responses: {'200': {$ref: '#/components/responses/ResetLinkAnswer'}, default: *error}
  /recover:
    post:
      operationId: askForLink
      tags: [accounts]
      summary: Ask for a reset link by mail
      description: The reply is the same whether or not one is sent.
      security: []
      requestBody: {$ref: '#/components/requestBodies/ForgetterBody'}
      responses: *done
  /recover/reset:
    post:
      operationId: resetPassword
      tags: [accounts]
      summary: Set a password with the code of a link
      security: []
      requestBody: {$ref: '#/components/requestBodies/ResetBody'}
      responses: {'200': {$ref: '#/components/responses/ResetAnswer'}, default: *error}

  /user/attribute:
    get:
      operationId: getAttributes
      tags: [attributes]
      summary: Read a user's custom attributes, or one of them
      description: Users need no action for their own.
      x-policy-actions: &readAttributes [userlist, set_custom_user_attributes, delete_custom_user_attributes]
      parameters: [*user, *realm, *resolver, {name: key, in: query, schema: *text}]
      responses: {'200': {$ref: '#/components/responses/AttributesAnswer'}, default: *error}
    post:
      operationId: setAttribute
      tags: [attributes]
      summary: Create or replace a custom attribute
      x-policy-actions: [set_custom_user_attributes]
      requestBody: {$ref: '#/components/requestBodies/AttributeEditBody'}
      responses: &id {'200': {$ref: '#/components/responses/IDAnswer'}, default: *error}
  /user/attribute/{attrkey}/{username}/{realm}:
    delete:
      operationId: deleteAttribute
      tags: [attributes]
      summary: Delete a custom attribute
      x-policy-actions: [delete_custom_user_attributes]
      parameters:
        - {name: attrkey, in: path, required: true, schema: *text}
        - *username
        - &realmName {$ref: '#/components/parameters/realmNameParam'}
        - *resolver
      responses: {'200': {$ref: '#/components/responses/DeletedAnswer'}, default: *error}
  /user/editable_attributes/:
    get:
      operationId: getEditableAttributes
      tags: [attributes]
      summary: List the custom attributes that the caller may set and delete on a user
      description: Users need no action for their own.
      x-policy-actions: *readAttributes
      parameters: *userRef
      responses: {'200': {$ref: '#/components/responses/EditableAttributesAnswer'}, default: *error}

  /user/profile:
    get:
      operationId: getProfile
      tags: [profiles]
      summary: Read a user's profile and roles
      x-policy-actions: [userlist]
      parameters: *userRef
      responses: {'200': {$ref: '#/components/responses/ProfileAnswer'}, default: *error}
    put:
      operationId: updateProfile
      tags: [profiles]
      summary: Change a user's profile
      x-policy-actions: [updateuser]
      requestBody: {$ref: '#/components/requestBodies/ProfileEditBody'}
      responses: *done
  /user/roles:
    put:
      operationId: setRoles
      tags: [profiles]
      summary: Replace a user's roles
      x-admin-only: true
      x-policy-actions: [userroles]
      requestBody: {$ref: '#/components/requestBodies/RolesEditBody'}
      responses: *done
  /user/sshkey:
    get:
      operationId: listSSHKeys
      tags: [profiles]
      summary: List a user's SSH keys
      x-policy-actions: [sshkeys]
      parameters: *userRef
      responses: {'200': {$ref: '#/components/responses/SSHKeysAnswer'}, default: *error}
    post:
      operationId: addSSHKey
      tags: [profiles]
      summary: Add an SSH key
      x-policy-actions: [sshkeys]
      requestBody: {$ref: '#/components/requestBodies/SSHKeyDraftBody'}
      responses: {'200': {$ref: '#/components/responses/SSHKeyAnswer'}, default: *error}
  /user/sshkey/{id}:
    delete:
      operationId: deleteSSHKey
      tags: [profiles]
      summary: Delete an SSH key
      x-policy-actions: [sshkeys]
      parameters: [{$ref: '#/components/parameters/idParam'}]
      responses: *done

  /group/:
    get:
      operationId: listGroups
      tags: [groups]
      summary: List a realm's groups, or with `user` that user's
      x-policy-actions: [grouplist]
      parameters: *userRef
      responses: {'200': {$ref: '#/components/responses/GroupsAnswer'}, default: *error}
  /group/{name}:
    parameters: [&name {$ref: '#/components/parameters/nameParam'}]
    get:
      operationId: getGroup
      tags: [groups]
      summary: Read a group and a page of its members
      description: Users see their own groups, and no other member.
      x-policy-actions: [grouplist]
      parameters: [*realm, {$ref: '#/components/parameters/limitParam'}, {$ref: '#/components/parameters/cursorParam'}]
      responses: {'200': {$ref: '#/components/responses/GroupAnswer'}, default: *error}
    post:
      operationId: saveGroup
      tags: [groups]
      summary: Create a group unless it exists, or rename one
      x-admin-only: true
      x-policy-actions: [groupwrite]
      requestBody: {$ref: '#/components/requestBodies/GroupEditBody'}
      responses: *id
    delete:
      operationId: deleteGroup
      tags: [groups]
      summary: Delete a group
      x-admin-only: true
      x-policy-actions: [groupwrite]
      parameters: [*realm]
      responses: *id
  /group/{name}/members:
    post:
      operationId: addGroupMembers
      tags: [groups]
      summary: Add users to a group, all or none
      x-admin-only: true
      x-policy-actions: [groupwrite]
      parameters: [*name]
      requestBody: {$ref: '#/components/requestBodies/NewMembersBody'}
      responses: *done
  /group/{name}/members/{username}:
    delete:
      operationId: removeGroupMember
      tags: [groups]
      summary: Take a user out of a group
      x-admin-only: true
      x-policy-actions: [groupwrite]
      parameters: [*name, *username, *realm, *resolver]
      responses: *done

  /resolver/:
    get:
      operationId: listResolvers
      tags: [resolvers]
      summary: List resolvers
      x-admin-only: true
      x-policy-actions: [resolverread]
      parameters:
        - {name: resolver, in: query, description: Only the one of this name., schema: *text}
        - &ofType {name: type, in: query, schema: {$ref: '#/components/schemas/ResolverType'}}
        - &editable {name: editable, in: query, schema: &switch {type: boolean}}
      responses: &resolvers {'200': {$ref: '#/components/responses/ResolversAnswer'}, default: *error}
  /resolver/test:
    post:
      operationId: testResolver
      tags: [resolvers]
      summary: Try settings without saving them
      x-admin-only: true
      x-policy-actions: [resolverwrite]
      requestBody: {$ref: '#/components/requestBodies/ResolverTrialBody'}
      responses: {'200': {$ref: '#/components/responses/ResolverTestAnswer'}, default: *error}
  /resolver/{resolver}:
    parameters: [{name: resolver, in: path, required: true, schema: *text}]
    get:
      operationId: getResolver
      tags: [resolvers]
      summary: Read one resolver; an unknown one gives an empty value
      x-admin-only: true
      x-policy-actions: [resolverread]
      parameters: [*ofType, *editable]
      responses: *resolvers
    post:
      operationId: saveResolver
      tags: [resolvers]
      summary: Create or change a resolver
      x-admin-only: true
      x-policy-actions: [resolverwrite]
      parameters:
        - name: rekey
          in: query
          description: Where the users' ids come from elsewhere now, moves what is kept about them by login name.
          schema: *switch
        - {name: keep_ids, in: query, description: Says that every user keeps their id all the same., schema: *switch}
      requestBody: {$ref: '#/components/requestBodies/ResolverEditBody'}
      responses: {'200': {$ref: '#/components/responses/SavedResolverAnswer'}, default: *error}
    delete:
      operationId: deleteResolver
      tags: [resolvers]
      summary: Delete a resolver that no realm holds
      x-admin-only: true
      x-policy-actions: [resolverdelete]
      parameters:
        - {name: force, in: query, description: Delete it although it has users who are switched off or expire., schema: {$ref: '#/components/schemas/Force'}}
      responses: {'200': {$ref: '#/components/responses/DeletedResolverAnswer'}, default: *error}

  /realm/:
    get:
      operationId: listRealms
      tags: [realms]
      summary: List the realms that the caller's policies name
      x-admin-only: true
      responses: &realms {'200': {$ref: '#/components/responses/RealmsAnswer'}, default: *error}
  /realm/superuser:
    get:
      operationId: listSuperuserRealms
      tags: [realms]
      summary: List the realms whose users are administrators
      x-admin-only: true
      responses: &names {'200': {$ref: '#/components/responses/NamesAnswer'}, default: *error}
  /realm/{realm}:
    parameters: [*realmName]
    post:
      operationId: saveRealm
      tags: [realms]
      summary: Create a realm, or replace its resolvers and their priorities
      x-admin-only: true
      x-policy-actions: [resolverwrite]
      requestBody: {$ref: '#/components/requestBodies/RealmEditBody'}
      responses: {'200': {$ref: '#/components/responses/SavedRealmAnswer'}, default: *error}
    delete:
      operationId: deleteRealm
      tags: [realms]
      summary: Delete a realm
      x-admin-only: true
      x-policy-actions: [resolverdelete]
      parameters:
        - name: delete_custom_attributes
          in: query
          description: Without it, a realm that has custom attributes stays (908).
          schema: *switch
        - {name: force, in: query, description: 'Without it, a realm that has tokens in a linked eduMFA stays (908).', schema: *switch}
      responses: *id
  /defaultrealm:
    get:
      operationId: getDefaultRealm
      tags: [realms]
      summary: Read the default realm, if there is one
      x-admin-only: true
      responses: *realms
    delete:
      operationId: clearDefaultRealm
      tags: [realms]
      summary: Leave no realm the default
      x-admin-only: true
      x-policy-actions: [resolverdelete]
      responses: {'200': {$ref: '#/components/responses/FormerDefaultAnswer'}, default: *error}
  /defaultrealm/{realm}:
    post:
      operationId: setDefaultRealm
      tags: [realms]
      summary: Make a realm the default
      x-admin-only: true
      x-policy-actions: [resolverwrite]
      parameters: [*realmName]
      responses: *id

  /policy/:
    get:
      operationId: listPolicies
      tags: [policies]
      summary: List policies
      x-admin-only: true
      x-policy-actions: [policyread]
      parameters:
        - {name: name, in: query, description: Only the one of this name., schema: *text}
        - &inScope {name: scope, in: query, schema: *text}
        - &covering {name: realm, in: query, description: Only those that cover this realm., schema: *text}
        - &active {name: active, in: query, schema: *switch}
      responses: &policies {'200': {$ref: '#/components/responses/PoliciesAnswer'}, default: *error}
  /policy/{name}:
    parameters: [*name]
    get:
      operationId: getPolicy
      tags: [policies]
      summary: Read one policy, as a list of one or none
      x-admin-only: true
      x-policy-actions: [policyread]
      parameters: [*inScope, *covering, *active]
      responses: *policies
    post:
      operationId: savePolicy
      tags: [policies]
      summary: Create or change a policy
      x-admin-only: true
      x-policy-actions: [policywrite]
      requestBody: {$ref: '#/components/requestBodies/PolicyEditBody'}
      responses: {'200': {$ref: '#/components/responses/SavedPolicyAnswer'}, default: *error}
    delete:
      operationId: deletePolicy
      tags: [policies]
      summary: Delete a policy
      x-admin-only: true
      x-policy-actions: [policydelete]
      parameters: [{name: force, in: query, schema: &force {$ref: '#/components/schemas/Force'}}]
      responses: *id
  /policy/enable/{name}:
    post:
      operationId: enablePolicy
      tags: [policies]
      summary: Turn a policy on
      x-admin-only: true
      x-policy-actions: [policywrite]
      parameters: [*name]
      requestBody: {$ref: '#/components/requestBodies/PolicySwitchBody'}
      responses: *id
  /policy/disable/{name}:
    post:
      operationId: disablePolicy
      tags: [policies]
      summary: Turn a policy off
      x-admin-only: true
      x-policy-actions: [policywrite]
      parameters: [*name]
      requestBody: {$ref: '#/components/requestBodies/PolicySwitchBody'}
      responses: *id
  /policy/check:
    get:
      operationId: checkPolicy
      tags: [policies]
      summary: Ask whether a request would be allowed
      description: A parameter that is left out may be anything.
      x-admin-only: true
      x-policy-actions: [policyread]
      parameters: &question
        - {name: scope, in: query, required: true, schema: *text}
        - {name: action, in: query, required: true, schema: *text}
        - {name: user, in: query, description: The user acted on., schema: *text}
        - {name: realm, in: query, schema: *text}
        - {name: resolver, in: query, schema: *text}
        - {name: adminuser, in: query, description: The administrator who asks., schema: *text}
        - {name: adminrealm, in: query, schema: *text}
        - {name: key, in: query, description: That of a custom attribute., schema: *text}
        - {name: value, in: query, description: That of a custom attribute., schema: *text}
        - {name: field, in: query, description: 'Narrows `updateuser` to one field, or to `password`.', schema: *text}
        - {name: client, in: query, description: An IP address., schema: *text}
      responses: {'200': {$ref: '#/components/responses/DecisionAnswer'}, default: *error}
  /policy/explain:
    get:
      operationId: explainPolicy
      tags: [policies]
      summary: Ask why a request would be allowed or refused
      description: A parameter that is left out may be anything.
      x-admin-only: true
      x-policy-actions: [policyread]
      parameters: *question
      responses: {'200': {$ref: '#/components/responses/ExplanationAnswer'}, default: *error}
  /policy/defs:
    get:
      operationId: listActions
      tags: [policies]
      summary: List the actions of every scope
      x-admin-only: true
      parameters: [{name: scope, in: query, description: 'With it, the reply is that of `/policy/defs/{scope}`.', schema: *text}]
      responses: {'200': {$ref: '#/components/responses/ActionsByScopeAnswer'}, default: *error}
  /policy/defs/{scope}:
    get:
      operationId: listActionsOfScope
      tags: [policies]
      summary: List the actions of one scope
      x-admin-only: true
      parameters: [{name: scope, in: path, required: true, description: '`admin`, `user` or `webui`. Others have none.', schema: *text}]
      responses: {'200': {$ref: '#/components/responses/ActionsAnswer'}, default: *error}
  /policy/defs/conditions:
    get:
      operationId: listConditionTerms
      tags: [policies]
      summary: List the sections and comparators of conditions
      x-admin-only: true
      responses: {'200': {$ref: '#/components/responses/ConditionTermsAnswer'}, default: *error}
  /policy/defs/edumfanodes:
    get:
      operationId: listNodes
      tags: [policies]
      summary: List the names of the nodes
      x-admin-only: true
      responses: *names

  /audit/:
    parameters: &auditFilter
      - name: source
        in: query
        description: Which log, where an eduMFA is linked. Without it a page has both, and a CSV the service's own.
        schema: {type: string, enum: [realmkeep, mfa]}
      - {name: sortorder, in: query, schema: {type: string, enum: [asc, desc], default: desc}}
      - {name: sortby, in: query, description: A column. Without it the rows are in the order of `number`., schema: *text}
      - {name: timelimit, in: query, description: 'The age of the oldest row: a number and `s`, `m`, `h`, `d` or `y`.', schema: *text}
      - {name: number, in: query, schema: &cell {$ref: '#/components/schemas/CellPattern'}}
      - {name: date, in: query, schema: *cell}
      - {name: action, in: query, schema: *cell}
      - {name: success, in: query, schema: *cell}
      - {name: user, in: query, schema: *cell}
      - {name: realm, in: query, schema: *cell}
      - {name: resolver, in: query, schema: *cell}
      - {name: administrator, in: query, schema: *cell}
      - {name: client, in: query, schema: *cell}
      - {name: info, in: query, schema: *cell}
      - {name: policies, in: query, schema: *cell}
      - {name: edumfa_server, in: query, schema: *cell}
      - {name: duration, in: query, schema: *cell}
    get:
      operationId: searchAudit
      tags: [audit]
      summary: Read a page of the audit log
      description: Users see the rows about themselves, and a realm's administrator that realm's.
      x-policy-actions: [auditlog]
      parameters:
        - {name: page, in: query, schema: {type: integer, minimum: 1, maximum: 1000000, default: 1}}
        - {name: page_size, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 15}}
      responses: {'200': {$ref: '#/components/responses/AuditPageAnswer'}, default: *error}
  /audit/{csvfile}:
    parameters: *auditFilter
    get:
      operationId: downloadAudit
      tags: [audit]
      summary: Download the audit log
      x-admin-only: true
      x-policy-actions: [auditlog_download]
      parameters:
        - {name: csvfile, in: path, required: true, description: The name to give the file., schema: {type: string, pattern: '^.+\.csv$'}}
      responses:
        '200':
          description: The names of the columns, and then the rows.
          headers: {Content-Disposition: {required: true, schema: *text}}
          content: {text/csv: {schema: *text}}
        default: *error

  /healthz/livez:
    get:
      operationId: live
      tags: [service]
      summary: Answer while the process runs
      security: []
      responses: &probe {'200': {$ref: '#/components/responses/ProbeAnswer'}, default: *error}
  /healthz/readyz:
    get:
      operationId: ready
      tags: [service]
      summary: Answer 503 while the database is away or the node drains
      security: []
      responses: *probe
  /healthz/resolversz:
    get:
      operationId: checkResolvers
      tags: [service]
      summary: Ask each resolver whether it is up
      x-admin-only: true
      x-policy-actions: [resolverread]
      responses: {'200': {$ref: '#/components/responses/ResolverHealthAnswer'}, default: *error}
  /openapi.json:
    get:
      operationId: getOpenAPI
      tags: [service]
      summary: Download this document
      security: []
      responses:
        '200':
          description: The document, without an envelope.
          content: {application/json: {schema: {type: object, required: [openapi, info, paths]}}}
        default: *error

# No name stands in two sections, since client generators make a type of each.
components:
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
      description: The token of a login, or an API token. The word `Bearer` may be left out.
    piAuthorization:
      type: apiKey
      in: header
      name: PI-Authorization
      description: The same token. This header wins over `Authorization`.

  parameters:
    userParam: {name: user, in: query, schema: &login {$ref: '#/components/schemas/LoginName'}}
    realmParam: {name: realm, in: query, description: 'Wins over a realm in `user`. Without any, the default realm applies.', schema: *text}
    resolverParam: {name: resolver, in: query, description: Looks for the user in this resolver alone., schema: *text}
    limitParam: {name: limit, in: query, description: The size of a page., schema: {type: integer, minimum: 1, maximum: 1000}}
    cursorParam: {name: cursor, in: query, description: '`detail.next` of the page before. Keep the other parameters the same.', schema: *text}
    idParam: {name: id, in: path, required: true, schema: &serial {type: integer, format: int64, minimum: 1}}
    nameParam: {name: name, in: path, required: true, schema: *text}
    usernameParam: {name: username, in: path, required: true, description: 'Taken as it stands, without a realm.', schema: *text}
    realmNameParam: {name: realm, in: path, required: true, schema: *text}

  requestBodies:
    CredentialsBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/Credentials'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/Credentials'}}
    APITokenDraftBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/APITokenDraft'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/APITokenDraft'}}
    UserDraftBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/UserDraft'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/UserDraft'}}
    UserEditBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/UserEdit'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/UserEdit'}}
    StateEditBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/StateEdit'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/StateEdit'}}
    UserNameBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/UserName'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/UserName'}}
    LinkDraftBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/LinkDraft'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/LinkDraft'}}
    ForgetterBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/Forgetter'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/Forgetter'}}
    ResetBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/Reset'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/Reset'}}
    AttributeEditBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/AttributeEdit'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/AttributeEdit'}}
    ProfileEditBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/ProfileEdit'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/ProfileEdit'}}
    RolesEditBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/RolesEdit'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/RolesEdit'}}
    SSHKeyDraftBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/SSHKeyDraft'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/SSHKeyDraft'}}
    GroupEditBody:
      content:
        application/json: {schema: {$ref: '#/components/schemas/GroupEdit'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/GroupEdit'}}
    NewMembersBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/NewMembers'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/NewMembers'}}
    ResolverEditBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/ResolverEdit'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/ResolverEdit'}}
    ResolverTrialBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/ResolverTrial'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/ResolverTrial'}}
    RealmEditBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/RealmEdit'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/RealmEdit'}}
    PolicyEditBody:
      required: true
      content:
        application/json: {schema: {$ref: '#/components/schemas/PolicyEdit'}}
        application/x-www-form-urlencoded:
          schema: {$ref: '#/components/schemas/PolicyEdit'}
          encoding: {conditions: {contentType: application/json}}
    PolicySwitchBody:
      content:
        application/json: {schema: {$ref: '#/components/schemas/PolicySwitch'}}
        application/x-www-form-urlencoded: {schema: {$ref: '#/components/schemas/PolicySwitch'}}

  responses:
    ErrorAnswer:
      description: |
        A refusal or a failure.

        | HTTP | Code | Cause |
        |---|---|---|
        | 400 | 905 | A bad or missing parameter, or a value that the store refuses |
        | 400 | 302 | A refused change of configuration |
        | 400 | 908 | The realm to delete still has custom attributes |
        | 400 | 904 | The resolver is not editable |
        | 401 | 4031 | Wrong credentials |
        | 401 | 4032 | A login without `username` |
        | 401 | 4033, 4304, 4305 | The token is missing; unreadable; expired or ended |
        | 401 | 4306 | The route is for administrators |
        | 403 | 303 | No policy allows it |
        | 403 | 4031 | Wrong `old_password` |
        | 404 | 904 | No such user |
        | 404 | 601 | No such route, realm, resolver, policy, group, SSH key or API token |
        | 405, 413 | 905 | The wrong method; a body over 1 MiB |
        | 409 | 904 | The name is taken |
        | 429 | 4031 | Too many wrong passwords, or requests to reset one |
        | 500 | -500 | A bug |
        | 503 | 903 | A user store, the MFA server or the database is unavailable |
      headers:
        Retry-After: {description: 'With 429, the seconds to wait.', schema: {type: integer}}
      content: {application/json: {schema: {$ref: '#/components/schemas/ErrorReply'}}}
    DoneAnswer:
      description: It is done.
      content: {application/json: {schema: {$ref: '#/components/schemas/DoneReply'}}}
    IDAnswer:
      description: The id of what was acted on.
      content: {application/json: {schema: {$ref: '#/components/schemas/IDReply'}}}
    NamesAnswer:
      description: The names.
      content: {application/json: {schema: {$ref: '#/components/schemas/NamesReply'}}}
    LoginAnswer:
      description: A token, or a challenge of the MFA server.
      content: {application/json: {schema: {$ref: '#/components/schemas/LoginReply'}}}
    APITokensAnswer:
      description: The tokens.
      content: {application/json: {schema: {$ref: '#/components/schemas/APITokensReply'}}}
    NewAPITokenAnswer:
      description: The token, whose secret is shown this once.
      content: {application/json: {schema: {$ref: '#/components/schemas/NewAPITokenReply'}}}
    UsersAnswer:
      description: The records. Of namesakes, the owner of the name comes first.
      content: {application/json: {schema: {$ref: '#/components/schemas/UsersReply'}}}
    NewUserAnswer:
      description: The new id, which is a number for an integer key.
      content: {application/json: {schema: {$ref: '#/components/schemas/NewUserReply'}}}
    StatusAnswer:
      description: The account's status.
      content: {application/json: {schema: {$ref: '#/components/schemas/StatusReply'}}}
    SwitchedAnswer:
      description: It is done, and `detail` has the state that the account has now.
      content: {application/json: {schema: {$ref: '#/components/schemas/SwitchedReply'}}}
    ResetLinkAnswer:
      description: The link, unless it was mailed.
      content: {application/json: {schema: {$ref: '#/components/schemas/ResetLinkReply'}}}
    ResetAnswer:
      description: Whether the password is set. It is not for a wrong, used or old code, or if `detail` has a challenge.
      content: {application/json: {schema: {$ref: '#/components/schemas/ResetReply'}}}
    AttributesAnswer:
      description: All of them by key. With `key`, that one's value or null.
      content: {application/json: {schema: {$ref: '#/components/schemas/AttributesReply'}}}
    DeletedAnswer:
      description: How many were deleted.
      content: {application/json: {schema: {$ref: '#/components/schemas/DeletedReply'}}}
    EditableAttributesAnswer:
      description: What may be edited.
      content: {application/json: {schema: {$ref: '#/components/schemas/EditableAttributesReply'}}}
    ProfileAnswer:
      description: The profile.
      content: {application/json: {schema: {$ref: '#/components/schemas/ProfileReply'}}}
    SSHKeysAnswer:
      description: The keys.
      content: {application/json: {schema: {$ref: '#/components/schemas/SSHKeysReply'}}}
    SSHKeyAnswer:
      description: The new key.
      content: {application/json: {schema: {$ref: '#/components/schemas/SSHKeyReply'}}}
    GroupsAnswer:
      description: The groups.
      content: {application/json: {schema: {$ref: '#/components/schemas/GroupsReply'}}}
    GroupAnswer:
      description: The group, or an empty object if there is none of that name.
      content: {application/json: {schema: {$ref: '#/components/schemas/GroupReply'}}}
    ResolversAnswer:
      description: The resolvers by name.
      content: {application/json: {schema: {$ref: '#/components/schemas/ResolversReply'}}}
    SavedResolverAnswer:
      description: Its id. After a rekey, `detail` says who was moved.
      content: {application/json: {schema: {$ref: '#/components/schemas/SavedResolverReply'}}}
    ResolverTestAnswer:
      description: Whether it works. For SQL, the number of users or -1.
      content: {application/json: {schema: {$ref: '#/components/schemas/ResolverTestReply'}}}
    DeletedResolverAnswer:
      description: Its id, or -1 if there was none.
      content: {application/json: {schema: {$ref: '#/components/schemas/DeletedResolverReply'}}}
    ResolverHealthAnswer:
      description: Each resolver's health, by name.
      content: {application/json: {schema: {$ref: '#/components/schemas/ResolverHealthReply'}}}
    RealmsAnswer:
      description: The realms by name.
      content: {application/json: {schema: {$ref: '#/components/schemas/RealmsReply'}}}
    SavedRealmAnswer:
      description: The resolvers that it now has, and those that do not exist.
      content: {application/json: {schema: {$ref: '#/components/schemas/SavedRealmReply'}}}
    FormerDefaultAnswer:
      description: The id of the realm that was the default, or 0.
      content: {application/json: {schema: {$ref: '#/components/schemas/FormerDefaultReply'}}}
    PoliciesAnswer:
      description: The policies.
      content: {application/json: {schema: {$ref: '#/components/schemas/PoliciesReply'}}}
    SavedPolicyAnswer:
      description: Its id, under the key `setPolicy NAME`.
      content: {application/json: {schema: {$ref: '#/components/schemas/SavedPolicyReply'}}}
    DecisionAnswer:
      description: The decision, and the policies that matched.
      content: {application/json: {schema: {$ref: '#/components/schemas/DecisionReply'}}}
    ExplanationAnswer:
      description: The decision and its reasons.
      content: {application/json: {schema: {$ref: '#/components/schemas/ExplanationReply'}}}
    ActionsByScopeAnswer:
      description: The actions by scope and name.
      content: {application/json: {schema: {$ref: '#/components/schemas/ActionsByScopeReply'}}}
    ActionsAnswer:
      description: The actions by name.
      content: {application/json: {schema: {$ref: '#/components/schemas/ActionsReply'}}}
    ConditionTermsAnswer:
      description: The sections and comparators.
      content: {application/json: {schema: {$ref: '#/components/schemas/ConditionTermsReply'}}}
    AuditPageAnswer:
      description: A page of rows.
      content: {application/json: {schema: {$ref: '#/components/schemas/AuditPageReply'}}}
    ProbeAnswer:
      description: All is well.
      content: {application/json: {schema: {$ref: '#/components/schemas/ProbeReply'}}}

  schemas:
    # Envelopes

    DoneReply: &reply
      type: object
      additionalProperties: false
      required: [id, jsonrpc, result, detail, time, version, versionnumber]
      properties: &envelope
        <<: &stamp
          id: {type: integer, enum: [1]}
          jsonrpc: {type: string, enum: ['2.0']}
          time: {type: number, format: double, description: Seconds since 1970.}
          version: {type: string, pattern: '^realmkeep '}
        versionnumber: *text
        detail: {$ref: '#/components/schemas/Empty'}
        result: &result
          type: object
          additionalProperties: false
          required: [status, value]
          properties: {status: &yes {type: boolean, enum: [true]}, value: *yes}
    ErrorReply:
      <<: &closed {type: object, additionalProperties: false}
      required: [id, jsonrpc, result, detail, time, version]
      properties:
        <<: *stamp
        result:
          <<: *closed
          required: [status, error]
          properties: {status: {type: boolean, enum: [false]}, error: {$ref: '#/components/schemas/Fault'}}
        detail:
          <<: *closed
          description: Null unless a password was refused.
          nullable: true
          required: [rule]
          properties:
            rule: {type: string, enum: [too_short, too_long, too_simple, used_before, too_recent, not_encrypted]}
    LoginReply:
      oneOf: [{$ref: '#/components/schemas/SessionReply'}, {$ref: '#/components/schemas/ChallengeReply'}]
    SessionReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/Session'}}}
    ChallengeReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/Caller'}}}
        detail: {$ref: '#/components/schemas/Challenge'}
    IDReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: *serial}}
    NamesReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: *texts}}
    APITokensReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: array, items: {$ref: '#/components/schemas/APIToken'}}}}
    NewAPITokenReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/NewAPIToken'}}}
    UsersReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: array, items: {$ref: '#/components/schemas/User'}}}}
        detail: {$ref: '#/components/schemas/ListDetail'}
    NewUserReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/UserKey'}}}
    StatusReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/Status'}}}
    SwitchedReply:
      <<: *reply
      properties:
        <<: *envelope
        detail: {<<: *closed, required: [state], properties: {state: &state {$ref: '#/components/schemas/State'}}}
    ResetLinkReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/ResetLink'}}}
    ResetReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: boolean}}}
        detail: {oneOf: [{$ref: '#/components/schemas/Empty'}, {$ref: '#/components/schemas/Challenge'}]}
    AttributesReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/AttributesOrValue'}}}
    DeletedReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: integer, minimum: 0, maximum: 1}}}
    EditableAttributesReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/EditableAttributes'}}}
    ProfileReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/Profile'}}}
    SSHKeysReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: array, items: {$ref: '#/components/schemas/SSHKey'}}}}
    SSHKeyReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/SSHKey'}}}
    GroupsReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: array, items: {$ref: '#/components/schemas/Group'}}}}
    GroupReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/GroupOrNone'}}}
        detail: {$ref: '#/components/schemas/ListDetail'}
    ResolversReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: object, additionalProperties: {$ref: '#/components/schemas/Resolver'}}}}
    SavedResolverReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: *serial}}
        detail:
          <<: *closed
          properties:
            rekeyed: {type: integer}
            not_found: {type: array, items: {<<: *closed, required: [userid, username], properties: {userid: *text, username: *text}}}
    ResolverTestReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {oneOf: [*switch, {type: integer, minimum: -1}]}}}
        detail: {$ref: '#/components/schemas/Described'}
    DeletedResolverReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: integer, format: int64, minimum: -1}}}
    ResolverHealthReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: object, additionalProperties: {$ref: '#/components/schemas/Health'}}}}
    RealmsReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: object, additionalProperties: {$ref: '#/components/schemas/Realm'}}}}
    SavedRealmReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/SavedRealm'}}}
    FormerDefaultReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: integer, format: int64, minimum: 0}}}
    PoliciesReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {type: array, items: {$ref: '#/components/schemas/Policy'}}}}
    SavedPolicyReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/SavedPolicy'}}}
    DecisionReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/Decision'}}}
    ExplanationReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/Explanation'}}}
    ActionsByScopeReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {oneOf: [{$ref: '#/components/schemas/ActionsByScope'}, {$ref: '#/components/schemas/Actions'}]}}}
    ActionsReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/Actions'}}}
    ConditionTermsReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/ConditionTerms'}}}
    AuditPageReply:
      <<: *reply
      properties:
        <<: *envelope
        detail:
          type: object
          additionalProperties: false
          properties: {mfa_missing: {type: string, description: Why the rows of a linked eduMFA are not among them.}}
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/AuditPage'}}}
    ProbeReply:
      <<: *reply
      properties:
        <<: *envelope
        result: {<<: *result, properties: {status: *yes, value: {$ref: '#/components/schemas/Probe'}}}

    # Values and details

    Empty: *closed
    Fault:
      <<: *closed
      required: [code, message]
      properties:
        code: {type: integer, enum: [-500, 302, 303, 601, 903, 904, 905, 908, 4031, 4032, 4033, 4304, 4305, 4306]}
        message: {type: string, minLength: 1}
    Described:
      <<: *closed
      required: [description]
      properties: {description: *text}
    Probe:
      <<: *closed
      required: [status]
      properties: {status: {type: string, enum: [OK]}}

    Caller:
      <<: *closed
      required: [role, username, realm]
      properties: &caller
        role: {type: string, enum: [admin, user]}
        username: *text
        realm: {type: string, description: Empty for a local administrator.}
    Session:
      <<: *closed
      required: [role, username, realm, token, rights, menus, logout_time, user_page_size, audit_page_size, log_level]
      properties:
        <<: *caller
        token: {type: string, description: Good for an hour.}
        rights: *texts
        menus: &menus {type: array, items: {type: string, enum: [users, config, audit]}}
        password_change_required: {type: boolean, description: The token can do nothing but change the password.}
        logout_time: {type: integer, description: Seconds until a console logs out.}
        user_page_size: &integer {type: integer}
        audit_page_size: *integer
        log_level: *integer
    Challenge:
      <<: *closed
      required: [transaction_id, message]
      properties:
        transaction_id: *text
        message: *text
        multi_challenge: {type: array, nullable: true, items: {type: object}, description: As the MFA server sent it.}
    APIToken:
      <<: *closed
      required: [id, name, username, realm, created, expires]
      properties: &apiToken
        id: *serial
        name: *text
        username: *text
        realm: *text
        created: &instant {type: string, format: date-time}
        expires: *instant
    NewAPIToken:
      <<: *closed
      required: [id, name, username, realm, created, expires, token]
      properties: {<<: *apiToken, token: *text}

    FieldValue:
      oneOf: [*text, *texts]
    UserKey:
      oneOf: [*text, {type: integer, format: int64}]
    User:
      type: object
      description: >-
        Further keys are the store's fields and, where a realm is named, the custom attributes, which cover fields of the
        same name.
      required: [username, userid, resolver, editable]
      not: {required: [password]}
      properties:
        <<: &usualFields
          givenname: &field {$ref: '#/components/schemas/FieldValue'}
          surname: *field
          email: *field
          mobile: *field
          phone: *field
          description: *field
        username: *text
        userid: *text
        resolver: *text
        editable: *switch
        realm: *text
        id: {$ref: '#/components/schemas/UserKey'}
        state: {type: string, description: 'As in a status. A store that has no state shows it only when it is not `active`.'}
      additionalProperties: *field
    State: {type: string, enum: [active, disabled, expired, locked, must_change]}
    Status:
      <<: *closed
      required: [state, state_source, expires, paused_until, last_login, last_failure, last_failure_cause, password_changed, login_mode]
      properties:
        state: *state
        state_source: {type: string, enum: [store, service]}
        reason: {type: string, description: Absent from one's own.}
        expires: &ifKnown {type: string, format: date-time, nullable: true}
        paused_until: *ifKnown
        last_login: *ifKnown
        last_failure: *ifKnown
        last_failure_cause: {type: string, nullable: true}
        password_changed: *ifKnown
        login_mode: {type: string, enum: [userstore, eduMFA, disable]}
        tokens:
          type: array
          description: Those in a linked eduMFA that the caller may see there.
          items: {<<: *closed, properties: {serial: *text, tokentype: *text, active: {type: boolean}, failcount: *integer, maxfail: *integer}}
        tokens_missing: {type: string, description: Why they are not known.}
    ResetLink:
      <<: *closed
      required: [expires]
      properties: {url: *text, expires: {type: string, format: date-time}}
    ListDetail:
      <<: *closed
      properties:
        failed:
          type: array
          description: The resolvers that gave no answer.
          items: {<<: *closed, required: [resolver, message], properties: {resolver: *text, message: *text}}
        truncated: {<<: *texts, description: The resolvers that their limit cut off.}
        next: {type: string, nullable: true, description: 'In a paged list: the cursor of the next page, or null on the last.'}
    AttributesOrValue:
      oneOf: [{type: object, additionalProperties: *field}, {type: string, nullable: true}, *texts]
    EditableAttributes:
      <<: *closed
      description: A `*` stands for any key or any value.
      required: [set, delete]
      properties:
        set: {type: object, additionalProperties: *texts, description: The allowed values by key.}
        delete: *texts

    Profile:
      <<: *closed
      required: [username, uuid, number, roles, displayname, givenname, surname, email, locale, bio, skype, linkedin, twitter,
        website_url, theme_id, color_scheme_id, projects_limit, extern_uid, provider]
      properties:
        username: *text
        uuid: &uuid {type: string, format: uuid}
        number: *serial
        roles: *texts
        <<: &profile
          displayname: *text
          givenname: *text
          surname: *text
          email: *text
          locale: *text
          bio: *text
          skype: *text
          linkedin: *text
          twitter: *text
          website_url: *text
          theme_id: {type: string, description: 'A whole number, or empty.'}
          color_scheme_id: {type: string, description: 'A whole number, or empty.'}
          projects_limit: {type: string, description: 'A whole number, or empty. Only administrators set it.'}
          extern_uid: {type: string, description: Only administrators set it.}
          provider: {type: string, description: Only administrators set it.}
    SSHKey:
      <<: *closed
      required: [id, title, key, fingerprint, created_at]
      properties: {id: *serial, title: *text, key: *text, fingerprint: *text, created_at: *instant}
    Group:
      <<: *closed
      required: [id, uuid, name, realm]
      properties: &group {id: *serial, uuid: *uuid, name: *text, realm: *text}
    GroupWithMembers:
      <<: *closed
      required: [id, uuid, name, realm, members]
      properties:
        <<: *group
        members:
          type: array
          items: {<<: *closed, required: [username, userid, resolver], properties: {username: *text, userid: *text, resolver: *text}}
    GroupOrNone:
      oneOf: [{$ref: '#/components/schemas/GroupWithMembers'}, {$ref: '#/components/schemas/Empty'}]

    ResolverType:
      type: string
      description: '`ldapresolver`, `sqlresolver`, `passwdresolver`, `localresolver`, or one that an embedding program adds.'
    Resolver:
      <<: *closed
      required: [resolvername, type, data, censor_keys]
      properties:
        resolvername: *text
        type: &resolverType {$ref: '#/components/schemas/ResolverType'}
        data: {type: object, additionalProperties: *text, description: The settings. A secret reads `__CENSORED__`.}
        censor_keys: *texts
    Health:
      <<: *closed
      required: [type, up, seconds]
      properties:
        type: *resolverType
        up: *switch
        seconds: {type: number, format: double}
        message: {type: string, description: Why it is down.}
    Realm:
      <<: *closed
      required: [id, default, option, resolver]
      properties:
        id: *serial
        default: *switch
        option: {type: string, description: Always empty.}
        resolver:
          type: array
          description: In the order in which they are asked.
          items:
            <<: *closed
            required: [name, type, priority]
            properties: {name: *text, type: *resolverType, priority: {type: integer, minimum: 1, nullable: true}}
    SavedRealm:
      <<: *closed
      required: [added, failed]
      properties: {added: *texts, failed: *texts}

    Policy:
      <<: *closed
      required: [name, scope, action, realm, resolver, user, adminrealm, adminuser, client, edumfanode, time,
        check_all_resolvers, user_case_insensitive, conditions, priority, active, description]
      properties:
        name: *text
        action: {$ref: '#/components/schemas/Grants'}
        <<: &policyFields
          scope: {type: string, description: '`admin`, `user` or `webui`. Others are stored and do nothing.'}
          realm: *texts
          resolver: *texts
          user: *texts
          adminrealm: *texts
          adminuser: *texts
          client: {<<: *texts, description: Addresses and networks.}
          edumfanode: *texts
          time: {type: string, example: 'Mon-Fri: 8-18, Sat: 9:30-12'}
          check_all_resolvers: *switch
          user_case_insensitive: *switch
          conditions: {type: array, items: {$ref: '#/components/schemas/Condition'}}
          priority: &priority {type: integer, format: int32, minimum: 1}
          active: *switch
          description: *text
    Grants:
      type: object
      description: By action, its value, or true for one that has none.
      additionalProperties: {oneOf: [*yes, *text]}
    Condition:
      type: array
      description: Section, key, comparator, value and active, and perhaps `condition_is_true` or `condition_is_false` for missing data.
      minItems: 5
      maxItems: 6
      items: {oneOf: [*text, *switch]}
      example: [userinfo, dept, equals, sales, true]
    SavedPolicy: {type: object, minProperties: 1, maxProperties: 1, additionalProperties: *serial}
    Decision:
      <<: *closed
      required: [allowed, policy]
      properties: &decision
        allowed: *switch
        policy: {type: array, items: {$ref: '#/components/schemas/Policy'}}
    Explanation:
      <<: *closed
      required: [allowed, policy, reason, rule, others]
      properties:
        <<: *decision
        reason: *text
        rule:
          <<: *closed
          description: The rule that decided, if one did.
          nullable: true
          required: [policy, casbin]
          properties: {policy: *text, casbin: *text}
        others:
          type: array
          description: For each other policy with that action, the field that did not match.
          items: {<<: *closed, required: [policy, field], properties: {policy: *text, field: *text}}
    Action:
      <<: *closed
      required: [type, desc, group, mainmenu]
      properties:
        type: {type: string, enum: [bool, str, int]}
        desc: *text
        group: *text
        mainmenu: *menus
        value: {<<: *texts, description: The values to choose from.}
    Actions: {type: object, additionalProperties: {$ref: '#/components/schemas/Action'}}
    ActionsByScope:
      <<: *closed
      required: [admin, user, webui]
      properties: {admin: &actions {$ref: '#/components/schemas/Actions'}, user: *actions, webui: *actions}
    ConditionTerms:
      <<: *closed
      required: [sections, comparators]
      properties:
        sections: &terms {type: object, additionalProperties: {$ref: '#/components/schemas/Described'}}
        comparators: *terms

    AuditPage:
      <<: *closed
      required: [auditcolumns, auditdata, count, current, prev, next]
      properties:
        auditcolumns: *texts
        auditdata: {type: array, items: {$ref: '#/components/schemas/AuditRow'}}
        count: {type: integer, description: The rows of all pages.}
        current: *integer
        prev: {type: integer, nullable: true}
        next: {type: integer, nullable: true}
    AuditRow:
      type: object
      description: It has the keys of `auditcolumns`, which lacks those that `hide_audit_columns` names, and with a link also has eduMFA's.
      properties:
        number: *serial
        date: {type: string, description: In UTC.}
        action: {type: string, example: DELETE /policy/<name>}
        success: {type: integer, enum: [0, 1]}
        user: *text
        realm: *text
        resolver: *text
        administrator: *text
        client: *text
        info: *text
        policies: *text
        edumfa_server: {type: string, description: The node's name.}
        duration: {type: number, format: double, description: In seconds.}

    # Requests. They stay open, since a parameter that a route does not know is ignored.

    LoginName:
      type: string
      description: A name, `name@realm` or `realm\name`. An administrator must send it to act on one user.
    CellPattern:
      type: string
      description: Covers the whole cell and ignores case. `*` is the wildcard.
    Force:
      type: boolean
      description: Makes the change even if it takes `policywrite` from the caller.
    Credentials:
      type: object
      required: [username, password]
      properties:
        username: {type: string, description: 'A name, `name@realm` or `realm\name`.'}
        password: &password {type: string, format: password}
        realm: *text
        transaction_id: {type: string, description: That of the challenge which `password` answers.}
    APITokenDraft:
      type: object
      required: [name]
      properties:
        name: {type: string, maxLength: 255}
        days: {type: integer, minimum: 1, maximum: 730, description: Without it 90.}
    UserDraft:
      type: object
      description: Further keys are fields of the resolver.
      required: [user, resolver]
      properties:
        <<: [&whom {user: *login, realm: *text, resolver: *text}, *usualFields]
        password: *password
        must_change: &mustChange {type: boolean, description: Makes the password good only for choosing another.}
      additionalProperties: &fieldOrSwitch {anyOf: [*field, *switch]}
    UserEdit:
      type: object
      description: >-
        An administrator must send `resolver`, and `user` or `userid`. Further keys are fields of the resolver. Only those
        that differ are written, and an empty value clears one.
      properties:
        <<: [*whom, *usualFields]
        userid: {type: string, description: 'With it, `user` is the new name.'}
        password: {<<: *password, description: 'The new one. Empty, it changes nothing.'}
        old_password: {<<: *password, description: For a change of one's own.}
        must_change: *mustChange
      additionalProperties: *fieldOrSwitch
    UserName: {type: object, required: [user], properties: *whom}
    StateEdit:
      type: object
      description: What is not sent stays as it is.
      required: [user]
      properties:
        <<: *whom
        state: {type: string, enum: [active, disabled]}
        expires: {type: string, nullable: true, description: 'A date, a time with its zone, or empty for never.'}
        reason: {type: string, maxLength: 1000}
    LinkDraft:
      type: object
      required: [user]
      properties:
        <<: *whom
        hours: {type: integer, minimum: 1, maximum: 168, description: Without it 24.}
        send: {type: boolean, description: Mails the link and leaves it out of the reply.}
    Forgetter:
      type: object
      required: [user]
      properties: {user: *login, realm: *text, email: {type: string, description: 'If it is sent, it must be the user''s.'}}
    Reset:
      type: object
      required: [user, recoverycode, password]
      properties:
        user: *login
        realm: *text
        recoverycode: *password
        password: *password
        pass: {<<: *password, description: 'For the MFA server, under `password_reset_second_factor`.'}
        transaction_id: *text
    AttributeEdit:
      type: object
      required: [key, value]
      properties:
        <<: *whom
        key: {type: string, maxLength: 255}
        value: *field
        type: *text
    ProfileEdit:
      type: object
      description: Keys that are not sent stay. One for which the store has a field is written there.
      properties: {<<: [*whom, *profile]}
    RolesEdit:
      type: object
      required: [user, roles]
      properties:
        <<: *whom
        roles: {<<: *texts, maxItems: 100, description: 'Empty, it takes all away.'}
    SSHKeyDraft:
      type: object
      required: [key]
      properties:
        <<: *whom
        key: {type: string, description: A public key in OpenSSH's format.}
        title: *text
    GroupEdit:
      type: object
      properties: {realm: *text, rename: {type: string, description: The new name.}}
    NewMembers:
      type: object
      required: [users]
      properties: {users: {<<: *texts, minItems: 1, maxItems: 10000}, realm: *text, resolver: *text}
    ResolverEdit:
      type: object
      description: >-
        A new resolver needs `type`. Every other key is a setting, and those that are not sent stay. `__CENSORED__` keeps
        a secret, unless the request names a new server.
      properties: &settings
        type: *resolverType
        CACHE_TIMEOUT: &seconds {type: number, description: In seconds.}
        # passwdresolver
        fileName: *text
        # sqlresolver
        Driver: *text
        Server: *text
        Port: *integer
        Database: *text
        User: *text
        Password: *password
        conParams: *text
        Table: *text
        Map: {type: string, description: 'JSON or YAML, from field to column.'}
        Where: *text
        Limit: *integer
        Editable: *switch
        Password_Hash_Type: *text
        Encoding: *text
        poolSize: *integer
        poolRecycle: *seconds
        poolTimeout: *seconds
        # ldapresolver
        LDAPURI: *text
        BINDDN: *text
        BINDPW: *password
        AUTHTYPE: *text
        LDAPBASE: *text
        SCOPE: *text
        LDAPSEARCHFILTER: *text
        LOGINNAMEATTRIBUTE: *text
        UIDTYPE: *text
        USERINFO: {type: string, description: 'JSON or YAML, from field to attribute.'}
        MULTIVALUEATTRIBUTES: *text
        NESTED_GROUPS: *switch
        GROUP_BASE: *text
        SIZELIMIT: *integer
        TIMEOUT: *seconds
        POOL_SIZE: *integer
        SERVERPOOL_STRATEGY: *text
        SERVERPOOL_ROUNDS: *integer
        SERVERPOOL_SKIP: *seconds
        START_TLS: *switch
        TLS_VERIFY: *switch
        TLS_CA_FILE: *text
        TLS_VERSION: *text
        EDITABLE: *switch
        OBJECT_CLASSES: *text
        DN_TEMPLATE: *text
      additionalProperties: &setting {anyOf: [*text, *switch, {type: integer}]}
    ResolverTrial:
      type: object
      description: The keys are those for saving a resolver.
      properties:
        <<: *settings
        resolver: {type: string, description: A stored resolver whose settings fill in for those that are not sent.}
      additionalProperties: *setting
    RealmEdit:
      type: object
      description: Further keys are `priority.RESOLVER`. The lowest is asked first, and none counts as 1000.
      required: [resolvers]
      properties: {resolvers: *texts}
      additionalProperties: {oneOf: [*priority, *texts]} # Generators give resolvers this type too.
    PolicyEdit:
      type: object
      description: Fields that are not sent stay. An empty list matches all.
      required: [scope, action]
      properties:
        <<: *policyFields
        action:
          description: Each is `name` or `name=value`. In JSON they may also be sent as they are read back.
          oneOf: [*text, *texts, {$ref: '#/components/schemas/Grants'}]
        force: *force
    PolicySwitch:
      type: object
      properties: {force: *force}
