// What checking a preview adds to the shapes in page.d.ts and server.d.ts.

interface WhatIfPlan {
  based_on?: number | null;
  hours?: Record<string, SupposedHours> | null;
  search_seconds?: number | null;
}

interface SupposedHours {
  open: { start: Timestamp; end: Timestamp; overtime_end: Timestamp }[];
  staffing?: { start: Timestamp; end: Timestamp; units: number }[] | null;
}

interface Slot {
  other_steps: PlanStep[];
  alerts: Alert[];
}

interface WhatIf {
  /** The first answer for these actions. The live floor's moving on may have replaced it. */
  firstPlan?: WhatIfPlan;
}

/** What a plan means for each case: its steps, or null if it has no place. */
type Outlook = Map<string, StepRow[] | null>;

/** How one case fares otherwise than was shown. A missing side has no place in the plan. */
interface Difference {
  case: string;
  shown?: StepRow;
  actual?: StepRow;
}

/** A preview that was applied, while the live plan is compared with it. */
interface AppliedPreview {
  action: Action;
  /** Once it has been taken. */
  undo?: () => unknown;
  facility: string;
  plan: WhatIfPlan;
  /** Whether the service has had the time to search, and whether the comparing is over. */
  settled: boolean;
  over: boolean;
  differences: Difference[];
}
