import {
  badProperty,
  type DtNode,
  type Endpoint,
  endpointOf,
  endpointsOf,
  FirstlightError,
  missingProperty,
} from '@firstlight/core';

/** The electrical settings of one LVDS channel. */
export interface Channel {
  readonly terminationOhms: 100 | 200;
  /** 0 to 3. */
  readonly swingCode: number;
}

export interface LvdsWiring {
  /** With "swapped", channel A carries the even pixels. */
  readonly link: 'single' | 'dual' | 'swapped';
  readonly a: Channel;
  readonly b: Channel;
}

const DSI_PORT = 0;
const CHANNEL_A_PORT = 2;
const CHANNEL_B_PORT = 3;

const TERMINATION = 'ti,lvds-termination-ohms';
const DATA_SWING = 'ti,lvds-vod-swing-data-microvolt';
const CLOCK_SWING = 'ti,lvds-vod-swing-clock-microvolt';
const DEFAULT_SWING_CODE = 1;

type Range = readonly [min: number, max: number];

/** What each swing code may give, by termination. */
const SWING_MV: Record<100 | 200, readonly { data: Range; clock: Range }[]> = {
  100: [
    { data: [180, 313], clock: [140, 244] },
    { data: [215, 372], clock: [168, 290] },
    { data: [250, 430], clock: [195, 335] },
    { data: [290, 488], clock: [226, 381] },
  ],
  200: [
    { data: [150, 261], clock: [117, 204] },
    { data: [200, 346], clock: [156, 270] },
    { data: [250, 428], clock: [195, 334] },
    { data: [300, 511], clock: [234, 399] },
  ],
};

/** The endpoint that leads to a fitted device, or else the port's first. */
function endpointAt(node: DtNode, port: number): Endpoint | undefined {
  const endpoints = endpointsOf(node).filter((endpoint) => endpoint.port === port);
  return endpoints.find(({ remote }) => remote?.available) ?? endpoints[0];
}

export function readDsiLanes(node: DtNode): number {
  const input = endpointAt(node, DSI_PORT)?.node;
  if (!input) throw missingProperty(node, 'port@0');
  if (!input.has('data-lanes')) throw missingProperty(input, 'data-lanes');
  const lanes = input.u32s('data-lanes')?.length ?? 0;
  if (lanes < 1 || lanes > 4)
    throw badProperty(input, 'data-lanes', 'a list of 1 to 4', `a list of ${lanes} lanes`);
  return lanes;
}

function readSwingUv(endpoint: DtNode, property: string): Range {
  if (!endpoint.has(property)) return [0, Infinity];
  const cells = endpoint.u32s(property) ?? [];
  const [min = 0, max = 0] = cells;
  if (cells.length === 2 && min <= max) return [min, max];
  throw badProperty(endpoint, property, 'a minimum and a maximum', `<${cells.join(' ')}>`);
}

function chooseSwingCode(endpoint: DtNode, terminationOhms: 100 | 200): number {
  if (!endpoint.has(DATA_SWING) && !endpoint.has(CLOCK_SWING)) return DEFAULT_SWING_CODE;
  const [dataUv, clockUv] = [readSwingUv(endpoint, DATA_SWING), readSwingUv(endpoint, CLOCK_SWING)];
  const isInside = (mv: Range, uv: Range): boolean => mv[0] * 1000 >= uv[0] && mv[1] * 1000 <= uv[1];
  const choices = SWING_MV[terminationOhms];
  const code = choices.findIndex(({ data, clock }) => isInside(data, dataUv) && isInside(clock, clockUv));
  if (code >= 0) return code;
  const offered = choices.map(({ data, clock }) => `${data.join('-')} and ${clock.join('-')}`).join(', ');
  throw new FirstlightError(
    'bad-property',
    'no LVDS swing of the chip stays inside the ranges that are given',
    {
      node: endpoint,
      property: endpoint.has(DATA_SWING) ? DATA_SWING : CLOCK_SWING,
      remedy: `Widen them. At ${terminationOhms} ohms, the chip's data and clock swings in mV are ${offered}.`,
    },
  );
}

function readChannel(endpoint: DtNode | undefined): Channel {
  if (!endpoint) return { terminationOhms: 200, swingCode: DEFAULT_SWING_CODE };
  const terminationOhms = endpoint.has(TERMINATION) ? endpoint.u32(TERMINATION) : 200;
  if (terminationOhms !== 100 && terminationOhms !== 200)
    throw badProperty(endpoint, TERMINATION, '100 or 200', terminationOhms ?? 'empty');
  return { terminationOhms, swingCode: chooseSwingCode(endpoint, terminationOhms) };
}

/** Which pixels the port at the other end takes. */
function pixelsOf(endpoint: Endpoint | undefined): 'odd' | 'even' | undefined {
  const port = endpoint?.remote && endpointOf(endpoint.remote)?.portNode;
  const [isOdd, isEven] = [port?.has('dual-lvds-odd-pixels'), port?.has('dual-lvds-even-pixels')];
  if (isOdd === isEven) return undefined;
  return isOdd ? 'odd' : 'even';
}

export function readLvdsWiring(node: DtNode, hasChannelB: boolean): LvdsWiring {
  const a = endpointAt(node, CHANNEL_A_PORT);
  const b = hasChannelB ? endpointAt(node, CHANNEL_B_PORT) : undefined;
  const [pixelsA, pixelsB] = [pixelsOf(a), pixelsOf(b)];
  const channels = { a: readChannel(a?.node), b: readChannel(b?.node) };
  if (!pixelsA || !pixelsB || pixelsA === pixelsB) return { link: 'single', ...channels };
  return { link: pixelsA === 'odd' ? 'dual' : 'swapped', ...channels };
}
