import type { Session } from '../session.ts';
import type { Options, Values } from './option.ts';

/** What a command ends with. It decides the exit status. */
export type Outcome = string | void;

export interface Command<O extends Options = Options> {
  /** One word, or two such as `jobs list`. */
  name: string;
  summary: string;
  details?: string;
  /** The name of its one operand. */
  operand?: string;
  options: O;
  examples: string[];
  /** A service retries for ever, opens the metrics port, and takes SIGTERM as its normal end. */
  isService?(values: Values<O>): boolean;
  /** It opens the metrics port even as a one-shot, and fails if it cannot. */
  alwaysOpensMetrics?: boolean;
  /** It imports the command's code, so that `--help` loads none. */
  run(values: Values<O>, session: Session): Promise<Outcome>;
}

export function command<O extends Options>(definition: Command<O>): Command {
  return definition as unknown as Command;
}
