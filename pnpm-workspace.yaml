packages:
  - packages/*
engineStrict: true
# Plain version ranges between our packages keep the repository valid as npm workspaces too.
linkWorkspacePackages: true
allowBuilds:
  epoll: true
  esbuild: true
  i2c-bus: true
  koffi: true
  spi-device: true
