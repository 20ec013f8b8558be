/** Beyond any that the process really has. */
export const LINK_FD = 2 ** 30;
export const kernel = {};

/** node:fs, with the link's device and the descriptor that wakes its poll. */
export function withLink(fs) {
  const faked = {
    openSync: (path, ...rest) =>
      /\/dev\/firstlight\d+$/.test(path) ? kernel.module.open() : fs.openSync(path, ...rest),
    readSync: (fd, ...rest) => (fd === LINK_FD ? kernel.module.read(...rest) : fs.readSync(fd, ...rest)),
    writeSync: (fd, ...rest) => (fd > LINK_FD ? kernel.module.wake() : fs.writeSync(fd, ...rest)),
    closeSync: (fd) => (fd < LINK_FD ? fs.closeSync(fd) : fd === LINK_FD && kernel.module.close()),
  };
  return { ...fs, ...faked };
}
