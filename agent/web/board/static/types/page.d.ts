// The shapes that the pages' own modules share. Only the type checker reads this file.

/** An element as `h` describes it. */
interface VNode {
  tag: string;
  key: unknown;
  props: Props;
  children: Child[];
}

type Child = VNode | string | number | boolean | null | undefined | Child[];

interface Props {
  [handler: `on${string}`]: (event: PageEvent) => unknown;
  [attribute: string]: unknown;
}

/** A form's inputs and selects, by name. */
type Fields = Record<string, HTMLInputElement>;

/** The target of an event. One type serves for forms, inputs and buttons. */
type Control = Omit<HTMLInputElement, "form"> & { form: Control; elements: Fields };

/** What a handler in `Props` is given. One type serves for clicks, keys and forms. */
interface PageEvent extends Omit<KeyboardEvent, "target" | "currentTarget"> {
  target: Control;
  currentTarget: Control;
}

/** The pages look up HTML elements only. */
interface ParentNode {
  querySelector(selectors: string): HTMLElement | null;
}

/** An option of a select: a value, or a value and its label. */
type Choice = string | string[];

interface App {
  /** Null until the service has answered. */
  session: (Session & { facilities: string[] }) | null;
  facility: string | null;
  /** The live floor. */
  floor: Floor | null;
  /** The service's latest word on the time and on its own health. */
  heartbeat: Heartbeat | null;
  /** When that came, by `performance.now()`. */
  receivedAt: number;
  /** Whether the connection is lost. */
  lost: boolean;
  /** A case or a resource. */
  selected: { case?: string; resource?: string } | null;
  whatIf: WhatIf | null;
  search: string;
  /** Whether this is a wall screen, which has no controls. */
  wall: boolean;
}

interface Floor
  extends Omit<FloorPieces, "pulse" | "facility" | "hours" | "unscheduled" | "forecasts"> {
  forecasts: Forecasts;
  tracers: Tracer[];
  caseLink: Facility["case_link"];
  resources: Map<string, Resource>;
  procedures: Map<string, Procedure>;
  hours: Map<string, OpeningHours>;
  cases: Map<string, Case>;
  confidential: Map<string, Confidential>;
  unscheduled: Map<string, Unscheduled>;
  changes: VersionChanges[];
  /** The soonest to act on comes first. */
  calls: Call[];
  /** In a what-if, the floor as it really is. */
  live?: Floor;
}

interface Forecasts {
  ranges: Map<string, ShownRange>;
  windows: Map<string, WindowRisk>;
  overtime: Map<string, OvertimeRisk>;
  idling: Idling[];
}

/** Something that a user does. `undo` gives the events that take it back. */
interface Action {
  label: string;
  events: FloorEvent[];
  undo?: () => FloorEvent[];
}

/** A form in the dialog. */
interface Question {
  title: string;
  fields: Child;
  confirm: string;
  /** Enter then cancels, so that a hurried key does not confirm. */
  risky?: boolean;
  /** For an answer that only the service can judge. It may throw a `FormError`. */
  check?: (form: Fields) => Promise<void>;
  /** It may answer with a further question, or throw a `FormError`. */
  toAction: (form: Fields) => Action | Question;
}

/** Sends an action, or adds it to the what-if. */
type TakeAction = (action: Action) => unknown;

/** An open what-if. All but `actions` comes with the service's answer. */
interface WhatIf {
  actions: Action[];
  plan?: WhatIfPlan | null;
  problem?: string | null;
  /** The actions that were asked about, their events, and the live version at that time. */
  answeredActions?: Action[];
  events?: FloorEvent[];
  version?: number;
}

interface Toast {
  text: string;
  failed: boolean;
  offer?: { label: string; run: () => unknown };
  key?: number;
}

/** A planned dose of tracer. */
interface Dose extends StepRow {
  case: string;
}

/** A stretch of the timeline's height, in pixels. */
interface Strip {
  top?: number;
  height?: number;
}

/** A step or a hold on one resource. A hold has no `row`. */
interface Bar extends Span, Strip {
  key: string;
  theCase: Case;
  row: StepRow | null;
  resource: string;
  inUse: boolean;
  lane?: number;
}

type BarState = StepStatus | "here" | "occupied" | "reserved";

/** All that decides how a bar is drawn. */
interface BarLook extends Box {
  state: BarState;
  moved: boolean;
  alerted: boolean;
  over: boolean;
  /** Its chance of missing a window, in words, if that is high. */
  risk: string | false | undefined;
  noted: boolean;
  /** The patient's delay, in whole minutes. */
  delay: number;
  chosen: boolean;
  tabStop: boolean;
  rem: number;
}

interface Box extends Strip {
  left: number;
  width: number;
}

/** A resource's row. `head` is the height that the names of its blocks take. */
interface TimelineRow extends Strip {
  resource: Resource;
  bars: Bar[];
  blocks: Block[];
  lanes: number;
  share: number;
  head: number;
}

/** The space for the bars, and the size of a rem, in pixels. */
interface Space {
  rem: number;
  width: number;
  height: number;
}

interface Geometry extends Space {
  /** The zoom level, its pixels a second, and whether the first level has been chosen. */
  level: number;
  scale: number;
  settled: boolean;
  from: Instant;
  to: Instant;
  x: (instant: Instant) => number;
  bars: Bar[];
  rows: Map<string, TimelineRow>;
  fullHeight: number;
  box: (start: Instant, end: Instant, strip: Strip) => Box;
}
