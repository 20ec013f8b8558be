import { type DsiMessage, type DsiPeripheral, type DtNode, FirstlightError } from '@firstlight/core';
import { errnoOf } from '../machine/failures.js';
import type { LinkDevice, LinkInfo } from './device.js';
import { DSI_FLAGS, MAX } from './protocol.js';

const SET_MAXIMUM_RETURN_SIZE = 0x37;

function describe(dsi: LinkInfo['dsi']): string {
  if (!dsi) return 'no DSI';
  const flags = DSI_FLAGS.filter((flag) => dsi.flags.includes(flag));
  return [`${dsi.lanes}-lane ${dsi.format} on channel ${dsi.channel}`, ...flags].join(', ');
}

/** The host has copied the link's settings at boot, and would send a signal that this chip does not expect. */
export function requireBootSettings(device: LinkDevice, peripheral: DsiPeripheral): void {
  const [expected, seen] = [describe(peripheral), describe(device.info().dsi)];
  if (expected === seen) return;
  throw new FirstlightError(
    'link-dsi-mismatch',
    'Its driver asks for other DSI settings than the kernel link was booted with',
    {
      node: peripheral.node,
      expected,
      seen,
      remedy:
        'Hand over again, with the same configuration and overlays, and reboot: firstlight handover --link -o firstlight.dtbo',
    },
  );
}

function failureOf(cause: unknown, message: DsiMessage, host: DtNode, node: string): unknown {
  if (cause instanceof FirstlightError) return cause;
  const { type, write, readLength } = message;
  const packet = `a packet of type 0x${type.toString(16).padStart(2, '0')} that writes ${write.length} and reads ${readLength ?? 0} bytes`;
  const errno = errnoOf(cause);
  if (errno === 'ENOLINK' || errno === 'ENODEV') {
    return new FirstlightError('dsi-link-down', `A DSI message was sent while the host ${host.path} is off`, {
      node,
      seen: packet,
      remedy: "The SoC's host is on only from pre-enable to post-disable, and only while the kernel waits.",
      cause,
    });
  }
  // Node knows EOPNOTSUPP by either name.
  if (errno === 'EOPNOTSUPP' || errno === 'ENOTSUP' || errno === 'EINVAL' || errno === 'EMSGSIZE') {
    return new FirstlightError('link-dsi-commands', `The DSI host ${host.path} cannot send ${packet}`, {
      node,
      remedy: "Check the packet's type and length. If they are right, use a kernel whose host driver can.",
      cause,
    });
  }
  return new FirstlightError('bus-error', `The DSI host ${host.path} has failed to send ${packet}`, {
    node,
    seen: errno ?? String(cause),
    remedy: "Check the chip's supplies and reset line. The kernel may have logged why: sudo dmesg | tail",
    cause,
  });
}

export function transfer(device: LinkDevice, message: DsiMessage, host: DtNode, node: string): Uint8Array {
  const { write, readLength = 0 } = message;
  try {
    if (write.length > MAX.writeBytes || readLength > MAX.readBytes)
      throw Object.assign(new Error('The packet is too long for the kernel link'), { code: 'EMSGSIZE' });
    // After a reset, a peripheral answers with one byte at most.
    if (readLength > 1)
      device.transfer({ type: SET_MAXIMUM_RETURN_SIZE, write: [readLength & 0xff, readLength >> 8] });
    return device.transfer(message);
  } catch (error) {
    throw failureOf(error, message, host, node);
  }
}
