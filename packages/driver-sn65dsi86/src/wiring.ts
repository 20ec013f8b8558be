import {
  badProperty,
  type DtNode,
  type Endpoint,
  endpointOf,
  endpointsOf,
  FirstlightError,
  missingProperty,
} from '@firstlight/core';

/** The chip's output, as the board wires it. */
export interface Output {
  /** The physical lane of each logical one. */
  readonly lanes: readonly number[];
  /** 1 for each that is inverted. */
  readonly polarities: readonly number[];
  /** The compatibles of what follows. */
  readonly sink: readonly string[];
  readonly isSocket: boolean;
}

function fittedDevice({ remote }: Endpoint): DtNode | undefined {
  return remote?.available ? endpointOf(remote)?.device : undefined;
}

function readLanes(endpoint: DtNode): readonly number[] {
  if (!endpoint.has('data-lanes')) return [0, 1, 2, 3];
  const lanes = endpoint.u32s('data-lanes') ?? [];
  const areLanes = new Set(lanes).size === lanes.length && lanes.every((lane) => lane <= 3);
  if (areLanes && [1, 2, 4].includes(lanes.length)) return lanes;
  throw badProperty(endpoint, 'data-lanes', '1, 2 or 4 different lanes from 0 to 3', `<${lanes.join(' ')}>`);
}

function readPolarities(endpoint: DtNode, count: number): readonly number[] {
  if (!endpoint.has('lane-polarities')) return [];
  const polarities = endpoint.u32s('lane-polarities') ?? [];
  if (polarities.length === count && polarities.every((polarity) => polarity <= 1)) return polarities;
  const expected = `a 0 or 1 for each of the ${count} lanes`;
  throw badProperty(endpoint, 'lane-polarities', expected, `<${polarities.join(' ')}>`);
}

export function readOutput(node: DtNode): Output {
  const endpoints = endpointsOf(node).filter(({ port }) => port === 1);
  const output = endpoints.find(fittedDevice) ?? endpoints[0];
  if (!output) throw missingProperty(node, 'port@1');
  const lanes = readLanes(output.node);
  const sink = fittedDevice(output)?.compatible ?? [];
  const polarities = readPolarities(output.node, lanes.length);
  return { lanes, polarities, sink, isSocket: sink.includes('dp-connector') };
}

/** The chip has a second DSI channel, which is not driven. With it, the first carries half of the picture. */
export function assertOneDsiLink(node: DtNode): void {
  const hosts = endpointsOf(node).flatMap(
    (endpoint) => (endpoint.port === 0 && fittedDevice(endpoint)) || [],
  );
  if (hosts.length < 2) return;
  const paths = hosts.map(({ path }) => path).join(' and ');
  throw new FirstlightError(
    'dual-dsi',
    `two DSI links feed the chip, from ${paths}, and only one can be driven`,
    {
      node,
      remedy: 'Link only the host of channel A, and have it send the whole picture, at up to 250 MHz.',
    },
  );
}
