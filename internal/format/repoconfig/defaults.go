package repoconfig

const defaults4 = `[publisher]
prefix =
[repository]
version = 4
trust-anchor-directory = /etc/ssl/pkg/
signature-required-names = []
check-certificate-revocation = False
[CONFIGURATION]
version = 4`

const defaults3 = `[publisher]
alias =
prefix =
[repository]
collection_type = core
description =
detailed_url =
legal_uris =
maintainer =
maintainer_url =
mirrors =
name = package repository
origins =
refresh_seconds = 14400
registration_uri =
related_uris =
version = 3
[feed]
id =
name = package repository feed
description =
icon = web/_themes/pkg-block-icon.png
logo = web/_themes/pkg-block-logo.png
window = 24
[CONFIGURATION]
version = 3`
