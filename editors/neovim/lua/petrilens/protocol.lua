---@meta
-- The types of the server's own messages; docs/server.md describes them. A null is nil here.

---@alias petrilens.Real number|string
---@alias petrilens.Marking table<string, integer>

---@class petrilens.Step
---@field transition? string
---@field marking petrilens.Marking

---@class petrilens.Row
---@field constants table<string, petrilens.Real>
---@field value? petrilens.Real|boolean
---@field measured? petrilens.Real
---@field low? petrilens.Real
---@field high? petrilens.Real
---@field text? string
---@field error? string
---@field guarantee? string
---@field confidence? number
---@field engine? string
---@field method? string
---@field states? string
---@field notes string[]
---@field curve? { axis: string, points: { at: number, value: petrilens.Real }[] }
---@field trace? petrilens.Step[]
---@field sensitivity? table<string, petrilens.Real>
---@field elasticity? table<string, petrilens.Real>

---@class petrilens.Property
---@field name? string
---@field formula string
---@field range lsp.Range
---@field status string
---@field stale boolean
---@field title string
---@field problem? string
---@field rows petrilens.Row[]

---@class petrilens.Results
---@field header? string
---@field deadlock? petrilens.Step[]
---@field swept string[]
---@field properties petrilens.Property[]

---@class petrilens.Arc
---@field place string
---@field transition string
---@field kind string
---@field label? string

---@class petrilens.Net
---@field uri string
---@field name string
---@field key string
---@field placeCount integer
---@field transitionCount integer
---@field partial boolean
---@field places { name: string, initial: string, range: lsp.Range }[]
---@field transitions { name: string, kind: string, label: string, range: lsp.Range }[]
---@field arcs petrilens.Arc[]

---@class petrilens.Turn
---@field marking petrilens.Marking
---@field firable { transition: string, rate: number }[]
---@field vanishing boolean

---@class petrilens.Status
---@field running? { label: string, stage?: string, fraction?: number }
---@field active integer
