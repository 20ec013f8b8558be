import type { DeviceTree } from '@firstlight/devicetree';
import { type Diagnosis, diagnosisOf, errorCode } from '../contracts/diagnosis.js';
import type { BoardPlan, OutputPlan, PlannedElement } from '../contracts/plan.js';
import type { ConnectorType } from '../contracts/video.js';
import { restoreHandover } from './handover/record.js';
import type { DriverSet } from './loader/drivers.js';
import { installCommand } from './loader/install.js';
import { outputPortsOf } from './loader/manifest.js';
import { findAlternatives } from './topology/alternatives.js';
import { Checker } from './checks/checker.js';
import { placeEndpointFaults, strayEndpointFaults } from './checks/ends.js';
import { orientLinks } from './topology/direction.js';
import type { Part } from './topology/graph.js';
import { otherDisplays } from './checks/other-displays.js';
import { judge } from './checks/outcome.js';
import { outputType } from './topology/output-type.js';
import { Parts } from './topology/parts.js';
import { headOf, isPixelDisplay } from './topology/pixel-displays.js';
import { joinPortless } from './topology/portless.js';
import { breakCycles, dropDisabled, dropSideBranches, mergeDualLinks } from './topology/prune.js';
import { displayParts } from './topology/relevance.js';
import { findRoutes, type Route, sinkOf, sourceOf, type Step } from './topology/routes.js';
import { type Survey, survey } from './topology/survey.js';
import { isUnlinked, unlinkedWarnings } from './checks/unlinked.js';

/** Builds the display graph, and returns the first step of each way into it. */
function findHeads(nodes: Survey, drivers: DriverSet, problems: Diagnosis[]): Step[] {
  const parts = new Parts(nodes, drivers);
  joinPortless(nodes.devices, parts);
  const all = parts.all();
  const pixelDisplays = all.filter(isPixelDisplay);
  const described = displayParts(all.filter((part) => !isPixelDisplay(part)));
  orientLinks(described);
  const fitted = dropSideBranches(dropDisabled(described, problems));
  breakCycles(fitted);
  mergeDualLinks(fitted);
  fitted.forEach(placeEndpointFaults);
  const remarks = [
    unlinkedWarnings(fitted),
    all.flatMap(strayEndpointFaults),
    otherDisplays(nodes, all, [...described, ...pixelDisplays]),
  ];
  for (const problem of remarks.flat()) problems.push(problem);

  const position = new Map(nodes.devices.map((node, index) => [node, index]));
  const sources = all
    .filter(({ kind, outputs }) => kind === 'kernel' && outputs.length > 0)
    .sort((a, b) => (position.get(a.node) ?? -1) - (position.get(b.node) ?? -1));
  return [
    ...sources.flatMap(({ outputs }) => outputs).map((input) => ({ part: input.to.part, input })),
    ...fitted.filter((part) => part.inputs.length === 0 && !isUnlinked(part)).map((part) => ({ part })),
    ...pixelDisplays.filter(({ node }) => node.enabled).map(headOf),
  ];
}

/**
 * What comes and goes is numbered last, so that it never renames an output of the board itself. A transmitter's
 * second input comes after its first, which is the one to light unless the user chooses.
 */
function inNumberingOrder(routes: readonly Route[]): Route[] {
  const rank = (route: Route): number => {
    const { part, input } = route.steps[0] ?? {};
    const device = part?.match.device;
    if (route.steps.some((step) => step.part.match.device?.hotPluggable)) return 3;
    if (!sinkOf(route)) return 2;
    return device && input && outputPortsOf(device).includes(input.to.port) ? 1 : 0;
  };
  return routes
    .map((route) => ({ route, rank: rank(route) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ route }) => route);
}

function typeOf(route: Route): ConnectorType {
  if (isPixelDisplay(route.last)) return route.last.match.device?.connectorType ?? 'SPI';
  const sink = sinkOf(route);
  const previous: Part | undefined = route.steps.at(-1)?.input?.from.part;
  const { device } = route.last.match;
  return sink ? outputType(sink, previous) : (device?.panelType ?? device?.connectorType ?? 'Unknown');
}

function chainOf({ steps }: Route): PlannedElement[] {
  return steps.map(({ part, input }, index) => {
    const inputEndpoint = input?.to.endpoint;
    const outputEndpoint = steps[index + 1]?.input?.from.endpoint;
    return {
      ...part.match,
      ...(inputEndpoint && { inputEndpoint }),
      ...(outputEndpoint && { outputEndpoint }),
    };
  });
}

function planOutputs(nodes: Survey, drivers: DriverSet, problems: Diagnosis[]): OutputPlan[] {
  const routes = inNumberingOrder(findRoutes(findHeads(nodes, drivers, problems)));
  const alternatives = findAlternatives(routes);
  const checker = new Checker(nodes, drivers, routes, alternatives);
  const counts = new Map<ConnectorType, number>();
  const outputs = routes.map((route) => {
    const outcome = judge(route, checker.along(route));
    if (!outcome.isOutput) {
      for (const problem of outcome.problems) problems.push(problem);
      return undefined;
    }
    const type = typeOf(route);
    const number = (counts.get(type) ?? 0) + 1;
    counts.set(type, number);
    const [source, sink] = [sourceOf(route)?.node, sinkOf(route)?.node];
    const sourceEndpoint = route.steps[0]?.input?.from.endpoint;
    const lenders = checker.lendersAlong(route);
    return {
      id: `${type}-${number}`,
      type,
      ...(source && { source }),
      ...(sourceEndpoint && { sourceEndpoint }),
      chain: chainOf(route),
      ...(lenders.length > 0 && { lenders }),
      ...(sink && { sink }),
      problems: outcome.problems,
    };
  });
  const idsOf = (indexes: readonly number[] = []): string[] =>
    indexes.map((index) => outputs[index]?.id).filter((id) => id !== undefined);
  return outputs.flatMap((output, index) =>
    output ? { ...output, alternatives: idsOf(alternatives[index]) } : [],
  );
}

function distinct(problems: readonly Diagnosis[]): Diagnosis[] {
  const keyOf = ({ node, file = '', line = 0, message }: Diagnosis): string =>
    `${node ?? `${file}:${line}`} ${message}`;
  return [...new Map(problems.map((problem) => [keyOf(problem), problem])).values()];
}

function modelOf(tree: DeviceTree): string {
  return tree.root.string('model') ?? tree.root.compatible[0] ?? '';
}

/**
 * Works out a board's outputs and what is wrong with them, from the tree and the manifests alone. It imports no
 * driver and touches no hardware; faults of the tree are in the result, never thrown. A tree that has been handed
 * over is first turned back into the board's own, in memory; no other is changed.
 */
export function planBoard(tree: DeviceTree, drivers: DriverSet): BoardPlan {
  try {
    restoreHandover(tree);
  } catch (error) {
    return { model: modelOf(tree), outputs: [], problems: [diagnosisOf(error)] };
  }
  return planTree(tree, drivers);
}

/** The plan of a tree as it stands. */
export function planTree(tree: DeviceTree, drivers: DriverSet): BoardPlan {
  const model = modelOf(tree);
  const problems: Diagnosis[] = [...tree.warnings];
  try {
    const outputs = planOutputs(survey(tree), drivers, problems);
    return { model, outputs, problems: distinct(problems) };
  } catch (error) {
    if (errorCode(error) !== 'too-many-outputs') throw error;
    return { model, outputs: [], problems: [...tree.warnings, diagnosisOf(error)] };
  }
}

/** The one command that installs every driver that these boards lack; undefined if there is none to install. */
export function installLine(plans: readonly BoardPlan[]): string | undefined {
  const names = plans
    .flatMap(({ outputs }) => outputs)
    .flatMap(({ chain, lenders = [], problems }) => {
      const lacking = new Set(
        problems.filter(({ code }) => code === 'driver-not-installed').map(({ node }) => node),
      );
      return [...chain, ...lenders].flatMap(({ node, packageName }) =>
        lacking.has(node.path) ? (packageName ?? []) : [],
      );
    });
  return names.length === 0 ? undefined : installCommand(names);
}
