apiVersion: v2
name: espp
description: A scheduler that places all-or-nothing services for the most value.
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [scheduler, gang-scheduling, optimization, sla]
