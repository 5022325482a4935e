// What a dashboard file must be, put together from Grafana's own definitions.
import type * as schema from "@grafana/schema";
import type * as stat from "@grafana/schema/dist/types/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen.d.ts";
import type * as states from "@grafana/schema/dist/types/raw/composable/statetimeline/panelcfg/x/StateTimelinePanelCfg_types.gen.d.ts";
import type * as table from "@grafana/schema/dist/types/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen.d.ts";
import type * as graph from "@grafana/schema/dist/types/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen.d.ts";

// JSON holds an enum's value, not its member.
type Json<T> = T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

// An override names a setting by its path, and must give a value of that setting's type.
type Setting<T, Prefix extends string> = {
  [K in keyof T & string]-?: { id: `${Prefix}${K}`; value: T[K] };
}[keyof T & string];
type Field = Pick<schema.FieldConfig, "color" | "decimals" | "links" | "mappings" | "max" | "min" | "noValue" | "thresholds" | "unit">;

type Panel<Type, Options, Custom> = Omit<schema.Panel, "type" | "options" | "fieldConfig"> & {
  type: Type;
  options?: Options;
  fieldConfig: {
    defaults: Field & { custom?: Custom };
    overrides: {
      matcher: schema.MatcherConfig;
      properties: (Setting<Field, ""> | Setting<Custom, "custom.">)[];
    }[];
  };
};

// The Prometheus data source adds these, and the package does not describe them.
type Annotation = schema.AnnotationQuery & {
  expr: string;
  tagKeys: string;
  titleFormat: string;
  useValueForTime: boolean;
};

export type Dashboard = Json<
  Omit<schema.Dashboard, "panels" | "annotations"> & {
    annotations: { list?: Annotation[] };
    panels: (
      | schema.RowPanel
      | Panel<"stat", stat.Options, {}>
      | Panel<"state-timeline", states.Options, states.FieldConfig>
      | Panel<"table", table.Options, schema.TableFieldOptions>
      | Panel<"timeseries", graph.Options, graph.FieldConfig>
    )[];
  }
>;
