import { FirstlightError } from '../../contracts/diagnosis.js';
import type { Dsi, DsiFlag, DsiMessage, DsiPeripheral } from '../../contracts/dsi.js';
import { badProperty } from '../../kit/properties.js';
import { DSI_FLAGS } from '../../kit/video-rules.js';
import { among, dictionary, trueOrFalse } from '../../text/shape.js';
import { badCall, checkWords, type HandleContext, traced } from './context.js';

const LAST_CHANNEL = 3;

// Packet types by payload length; the last of each list serves all longer ones.
const DCS_WRITE = [undefined, 0x05, 0x15, 0x39];
const GENERIC_WRITE = [0x03, 0x13, 0x23, 0x29];
const GENERIC_READ = [0x04, 0x14, 0x24, undefined];
const DCS_READ = 0x06;

type FlagOverrides = Readonly<Partial<Record<DsiFlag, boolean>>>;

/** The node's "dsiFlags" option. Hosts differ in what they tolerate, so the user has the last word. */
function flagOverrides({ node, environment }: HandleContext): FlagOverrides {
  const { dsiFlags = {} } = environment.optionsFor(node).values;
  const fault = dictionary(among(DSI_FLAGS), trueOrFalse)(dsiFlags, 'the option dsiFlags');
  if (fault === undefined) return dsiFlags as FlagOverrides;
  throw new FirstlightError('bad-options', fault, {
    node,
    remedy: 'Write it like "dsiFlags": { "burst": false, "no-hfp": true }.',
  });
}

function withOverrides(flags: readonly DsiFlag[], overrides: FlagOverrides): DsiFlag[] {
  const added = DSI_FLAGS.filter((flag) => overrides[flag] && !flags.includes(flag));
  return [...flags.filter((flag) => overrides[flag] !== false), ...added];
}

export function dsiHandle(context: HandleContext): Dsi {
  const { node, environment } = context;
  const hostNode = environment.dsiHostOf(node);
  if (!hostNode) {
    throw new FirstlightError('no-dsi-host', 'the element before this DSI device is no DSI host', {
      node,
      remedy: "Link its input to the SoC's DSI output, or to a bridge that makes DSI.",
    });
  }
  const host = context.require(hostNode, 'dsi-host');
  // On any other bus, `reg` is that bus's address.
  const channel = node.parent === hostNode ? (node.u32('reg') ?? 0) : 0;
  if (channel > LAST_CHANNEL)
    throw badProperty(node, 'reg', `a virtual channel from 0 to ${LAST_CHANNEL}`, channel);

  const overrides = flagOverrides(context);
  let attached: DsiPeripheral | undefined;
  context.onStart(() => async () => {
    const peripheral = attached;
    attached = undefined;
    if (peripheral) await host().call(context.hooks.phase, ({ dsiHost }) => dsiHost?.detach(peripheral));
  });

  const transfer = async (message: DsiMessage): Promise<Uint8Array> => {
    context.hooks.assertUsable();
    const peripheral = attached;
    if (!peripheral) throw badCall(context, 'a DSI message is sent before attach()');
    checkWords(context, message.write, 8);
    if (host().firmwareUpdate === 'running')
      throw new FirstlightError('busy', 'its firmware is being updated', { node: hostNode });
    return traced(
      context,
      async () =>
        (await host().call(context.hooks.phase, ({ dsiHost }) => dsiHost?.transfer(message, peripheral))) ??
        new Uint8Array(),
      (reply) => ({
        op: 'dsi',
        type: message.type,
        write: [...message.write],
        ...(message.readLength !== undefined && { readLength: message.readLength, read: [...(reply ?? [])] }),
      }),
    );
  };
  const send = async (
    types: readonly (number | undefined)[],
    write: readonly number[],
    readLength?: number,
  ): Promise<Uint8Array> => {
    const type = types[Math.min(write.length, types.length - 1)];
    if (type === undefined) throw badCall(context, `no DSI packet of that kind has ${write.length} bytes`);
    return transfer({ type, write, ...(readLength !== undefined && { readLength }) });
  };

  return {
    async attach(settings) {
      context.hooks.assertUsable();
      if (attached) throw badCall(context, 'attach() is called twice');
      const peripheral = {
        ...settings,
        flags: withOverrides(settings.flags, overrides),
        node: node.path,
        channel,
      };
      await host().call(context.hooks.phase, ({ dsiHost }) => dsiHost?.attach(peripheral));
      attached = peripheral;
    },
    transfer,
    async dcsWrite(command, ...parameters) {
      await send(DCS_WRITE, [command, ...parameters]);
    },
    dcsRead: (command, length) => send([DCS_READ], [command], length),
    async genericWrite(...bytes) {
      await send(GENERIC_WRITE, bytes);
    },
    genericRead: (parameters, length) => send(GENERIC_READ, parameters, length),
  };
}
