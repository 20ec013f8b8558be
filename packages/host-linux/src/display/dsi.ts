import { type DsiHost, type DtNode, FirstlightError } from '@firstlight/core';

export function dsiUnreachable(host: DtNode, peripheral: DtNode | string): FirstlightError {
  return new FirstlightError(
    'dsi-unreachable',
    `Linux itself gives user space no way to send commands through the SoC's own DSI host, ${host.path}`,
    {
      node: peripheral,
      remedy:
        "Keep the kernel's driver for this chip, or use the kernel link: firstlight handover --link -o firstlight.dtbo",
    },
  );
}

/** A bridge that is configured over I2C only attaches, so that much is accepted. */
export function kernelDsiHost(node: DtNode): DsiHost {
  return {
    attach: () => undefined,
    detach: () => undefined,
    transfer: (_message, peripheral) => Promise.reject(dsiUnreachable(node, peripheral.node)),
  };
}
