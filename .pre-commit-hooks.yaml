- id: steplint
  name: steplint
  description: Check STEP, IFC and EXPRESS files against every rule of their schema.
  entry: steplint check --force-exclude
  language: rust
  files: '(?i)\.(exp|(stp|step|stpnc|p21|ifc)(z|zip|\.gz|\.zip)?)$'
  # One process loads each schema once, and uses all cores by itself.
  require_serial: true
