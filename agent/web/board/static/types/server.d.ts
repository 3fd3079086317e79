// What the service and the pages send each other. Only the type checker reads this file.
// The Python modules of the board make the streams' pieces, and docs/schemas describes the rest.

/** Seconds since 1970. */
type Instant = number;
/** A time in ISO 8601. */
type Timestamp = string;
type Priority = "routine" | "urgent" | "emergency";
type StepStatus = "planned" | "running" | "done";

// The streams.

/** One server-sent event. With `whole` it replaces all the pieces. */
interface Frame {
  whole: boolean;
  set: Record<string, unknown>;
  drop: string[];
}

/** The floor's pieces by name, beside `case:ID`, `call:ID`, `confidential:ID` and `change:VERSION`. */
interface FloorPieces {
  pulse: Heartbeat;
  facility: Facility;
  hours: OpeningHours[];
  blocks: Block[];
  plan: PlanSummary;
  forecasts: PlanForecasts;
  alerts: Alert[];
  unscheduled: Unscheduled[];
  outages: Outage[];
  batches: Batch[];
  sar: SarGauge[];
}

interface WaitingRoomPieces {
  pulse: Heartbeat;
  timezone: string;
  tickets: Ticket[];
}

/** The map that a stream's frames keep up to date. */
interface Pieces<Named> extends Iterable<[string, unknown]> {
  get<Name extends keyof Named>(name: Name): Named[Name] | undefined;
}

interface Heartbeat {
  now: Instant;
  /** True on the wall clock, and false on the event clock. */
  ticking: boolean;
  stale: "failed" | "not_ready" | "overtaken" | null;
  /** A digest of the pages' files. */
  edition: string;
}

interface Facility {
  id: string;
  timezone: string;
  resources: Resource[];
  procedures: Procedure[];
  tracers: Tracer[];
  /** With `{case}` for the id. */
  case_link: string | null;
}

interface Resource {
  id: string;
  kind: string | null;
  zone: string | null;
  capacity: number;
  /** In seconds. */
  longest_changeover: number;
  /** Whether a step's length depends on it. */
  is_scanner: boolean;
}

interface Procedure {
  id: string;
  group: string | null;
  steps: StepSpec[];
  holds: { from: string; any_of: string[] }[];
}

/** A step as its procedure defines it. Lengths and waits are in seconds. */
interface StepSpec {
  id: string;
  after: string[];
  /** For each resource that the step needs, those that would do. */
  choices: string[][];
  /** As listed, on the slowest resource. */
  length: number;
  min_wait: number;
  max_wait: number | null;
  tracer: string | null;
  usual_mbq: number | null;
  /** Whether it needs the patient, or comes before a step that does. */
  in_visit: boolean;
}

interface Tracer {
  id: string;
  /** In seconds. */
  half_life: number;
}

interface OpeningHours {
  resource: string;
  open: [opens: Instant, closes: Instant, overtimeEnds: Instant][];
  /** Null unless it is a pool with shifts. */
  staffing: [start: Instant, end: Instant, units: number][] | null;
  shifts: Shift[];
  overtime_minutes: number;
  /** The local dates of the holidays that it keeps. */
  holidays: string[];
}

/** Its times are local minutes since 1970. */
interface Shift {
  start: number;
  end: number;
  units: number;
}

/** Only operators are sent it. */
interface Confidential {
  case: string;
  board_note: string | null;
  patient_key: string | null;
}

interface Span {
  start: Instant;
  end: Instant;
}

interface Block extends Span {
  lab: string;
  group: string;
  released_at: Instant;
}

interface Case {
  id: string;
  ticket: string;
  aliases: string[];
  procedure: string;
  priority: Priority;
  status: "booked" | "no_show" | "cancelled";
  weight_kg: number | null;
  appointment: Instant;
  arrived_at: Instant | null;
  expected_at: Instant | null;
  only_resources?: string[] | null;
  never_resources?: string[] | null;
  step_minutes?: Record<string, number>;
  /** Its `finish_by`. */
  deadline?: Instant | null;
  steps: StepRow[];
  holds: HoldRow[];
  pins: Pin[];
  last_move: LastMove | null;
  /** The id of the event that last changed it, and how many its history has. */
  last_change: string;
  events: number;
  /** The start given in a call since it was last rebooked. Null for "no time for now". */
  told?: Instant | null;
  arrival_filled_in?: boolean;
}

/** One patient on the call list. A viewer is sent only one of their cases. */
interface Call {
  here: boolean;
  act_by: Instant;
  cases: CallCase[];
}

interface CallCase {
  case: string;
  /** What they expect. Null if they have no time. */
  told: Instant | null;
  /** Whether it has a deadline, and nobody was given a time. */
  any_time: boolean;
  /** The time to give them. Null if it is unscheduled. */
  expected: Instant | null;
}

/** An event of a case's history. Only operators are sent `sent_by`. */
interface PastEvent {
  type: string;
  time: Instant;
  step?: string;
  moment?: Instant;
  sent_by?: string;
  corrected_at?: Instant;
}

/** A step as the plan places it. */
interface StepRow extends Span {
  step: string;
  status: StepStatus;
  resources: string[];
  /** When a step that has started was expected to end. */
  due?: Instant;
  /** Those of its times that nobody reported. */
  filled_in?: ("start" | "end")[];
  /** The 80% interval of its real start, unless that is close to the planned one. */
  likely?: [from: Instant, to: Instant];
  batch?: string;
  mbq?: number;
}

interface HoldRow extends Span {
  resource: string;
}

interface Pin {
  step: string;
  /** Null if only resources are pinned. */
  start: Instant | null;
  resources?: string[];
  held?: string[];
}

interface LastMove extends Pick<Change, "step" | "minutes" | "why"> {
  time: Instant;
}

interface PlanSummary {
  version: number;
  /** In minutes. */
  overtime: number;
}

/** As in a plan, which leaves out those that are empty. */
interface PlanForecasts {
  shown_ranges?: ShownRange[];
  window_risks?: WindowRisk[];
  overtime_risks?: OvertimeRisk[];
  idling?: Idling[];
}

interface ShownRange extends StepRef {
  earliest: Timestamp;
  latest: Timestamp;
}

interface WindowRisk {
  case: string;
  chance: number;
}

interface OvertimeRisk {
  resource: string;
  chance: number;
}

interface Idling extends StepRef {
  until: Timestamp;
  why: string;
}

interface Alert {
  kind: string;
  case?: string | null;
  step?: string | null;
  resource?: string | null;
  detail: string;
}

interface Unscheduled {
  case: string;
  reason: string;
  detail: string;
}

interface Change {
  case: string;
  step?: string | null;
  kind: string;
  minutes?: number | null;
  why: string;
}

/** The largest changes of one version of the plan. `count` includes those left out. */
interface VersionChanges {
  version: number;
  time: Instant;
  changes: Change[];
  count: number;
}

interface Outage {
  id?: string | null;
  resource: string;
  start: Instant;
  /** Null until it is restored. */
  end: Instant | null;
  /** Null for all its capacity. */
  units: number | null;
}

/** `mbq` and `left` are activities at the time of calibration. */
interface Batch {
  id: string;
  tracer: string;
  status: "expected" | "delivered" | "recalled";
  mbq?: number;
  left: number;
  calibrated_at: Instant;
  arrives_at: Instant;
  expires_at: Instant | null;
}

interface SarGauge {
  resource: string;
  cases: string[];
  measured: boolean;
  region: string;
  limit: number;
  w_per_kg: number;
  /** The share of the limit that is left. */
  headroom: number;
}

interface Ticket {
  code: string;
  expected: Instant | null;
  /** With it, the two are the range of the scan. */
  latest?: Instant;
}

// The answers of the HTTP API, as far as the pages read them.

interface Session {
  role: "display" | "viewer" | "operator";
  sign_in: boolean;
  name?: string;
  by_proxy?: boolean;
  /** For a display, which may not list them. */
  facilities?: string[];
}

interface FacilityList {
  facilities: { id: string }[];
}

interface EventResults {
  results: EventResult[];
}

interface EventResult {
  status: string;
  detail?: string;
}

interface PlanRow {
  case: string;
  start: Timestamp;
  end: Timestamp;
}

interface PlanStep extends PlanRow {
  step: string;
  status: StepStatus;
  resources: string[];
  batch?: string | null;
}

interface PlanHold extends PlanRow {
  resource: string;
}

interface WhatIfPlan extends PlanForecasts {
  steps: PlanStep[];
  holds: PlanHold[];
  unscheduled: Unscheduled[];
  changes: Change[];
  alerts: Alert[];
  kpis: { overtime?: number };
}

interface BestSlots {
  options: Slot[];
  detail?: string | null;
}

interface Slot {
  start: Timestamp;
  end: Timestamp;
  steps: PlanStep[];
  cost: {
    patients_moved: number;
    minutes_delayed: number;
    unscheduled: string[];
    overtime_minutes: number;
  };
  changes: Change[];
  events: FloorEvent[];
}

interface RowNote {
  row?: number | null;
  detail: string;
}

interface ImportResult {
  bookings: number;
  added: number;
  changed: number;
  unchanged: number;
  notes: RowNote[];
}

interface ErrorBody {
  error?: string;
  detail: string;
  rows?: RowNote[];
}

// What the pages send.

/** An empty value clears one. */
interface CaseFacts {
  only_resources?: string[];
  never_resources?: string[];
  step_minutes?: Record<string, number>;
  finish_by?: Timestamp;
  patient_key?: string;
  board_note?: string;
}

interface DatedOpening {
  from: string;
  to: string;
  units?: number;
}

interface AddOn extends CaseFacts {
  case: string;
  procedure: string;
  priority?: Priority;
  weight_kg?: number;
  not_before?: Timestamp;
  arrived?: boolean;
}

interface UploadQuery {
  name: string;
  encoding?: string;
  dry_run: boolean;
  dates?: "dmy" | "mdy";
}

interface StepRef {
  case: string;
  step: string;
}

/** The fields of each type of event, apart from those that all have. */
interface EventFields {
  "case.booked": Omit<AddOn, "not_before"> & {
    appointment?: Timestamp;
    keep_appointment?: boolean;
  };
  "case.cancelled": { case: string };
  "case.no_show": { case: string };
  "case.reinstated": { case: string };
  "case.told": { case: string; start: Timestamp };
  "patient.arrived": { case: string };
  "patient.delayed": { case: string; expected: Timestamp };
  "step.started": StepRef & { resources?: string[]; held?: string[]; batch?: string };
  "step.delayed": StepRef & { expected_end: Timestamp };
  "step.completed": StepRef;
  "step.aborted": StepRef;
  "step.reset": StepRef & { keep_start?: boolean };
  "step.pinned": StepRef & { start?: Timestamp; resources?: string[]; held?: string[] };
  "step.unpinned": StepRef;
  "resource.down": {
    resource: string;
    from?: Timestamp;
    until?: Timestamp;
    units?: number;
    outage?: string;
  };
  "resource.restored": { resource: string; outage?: string };
  "resource.hours": { resource: string; date: string; open: DatedOpening[] };
  "tracer.delivered": {
    tracer: string;
    batch: string;
    mbq: number;
    calibrated_at: Timestamp;
    expires_at?: Timestamp | null;
  };
  "tracer.recalled": { batch: string };
}

type EventType = keyof EventFields;
type FloorEvent<Type extends EventType = EventType> = {
  [T in Type]: { type: T } & EventFields[T] & EventExtras;
}[Type];

interface EventExtras {
  /** Only a correction has a time of its own. */
  corrects_time?: boolean;
  time?: Timestamp;
  /** Never sent: the states of its subject in which it is wanted, the newest last. */
  seen?: string[];
}

type SentEvent = FloorEvent & { id: string; facility: string; unchanged_since?: string };
