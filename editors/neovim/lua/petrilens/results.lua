-- The results window: each property with its guarantee, curve, sweep, trace and sensitivities.

local float = require('petrilens.float')
local plot = require('petrilens.plot')
local server = require('petrilens.server')
local text = require('petrilens.text')

local M = {}

local MOST_ROWS = 200
local PLOT_WIDTH = 72

---@alias petrilens.Add fun(lines: string[], highlight?: string)

---A marking in each row, with a column for each place that changes.
---@param steps petrilens.Step[]
---@return string[]
local function trace(steps)
  local initial, changing = steps[1] and steps[1].marking or {}, {}
  for _, step in ipairs(steps) do
    for place in pairs(vim.tbl_extend('keep', step.marking, initial)) do
      changing[place] = changing[place] or step.marking[place] ~= initial[place] or #steps == 1 or nil
    end
  end
  local places = vim.tbl_keys(changing)
  table.sort(places)
  local rows = { { '', 'fired', unpack(places, 1, math.min(#places, MOST_ROWS)) } }
  for index, step in ipairs(steps) do
    local row = { tostring(index - 1), step.transition or '' }
    for column = 1, math.min(#places, MOST_ROWS) do
      table.insert(row, tostring(step.marking[places[column]] or '·'))
    end
    table.insert(rows, row)
  end
  return text.columns(rows)
end

---The largest effect first.
---@param row petrilens.Row
---@return string[]
local function sensitivities(row)
  local ranked = {} ---@type { name: string, by: number }[]
  for name, elasticity in pairs(row.elasticity or {}) do
    if type(elasticity) == 'number' then
      table.insert(ranked, { name = name, by = elasticity })
    end
  end
  table.sort(ranked, function(a, b)
    return math.abs(a.by) > math.abs(b.by) or (math.abs(a.by) == math.abs(b.by) and a.name < b.name)
  end)
  local rows = {}
  for index, entry in ipairs(ranked) do
    local effect = text.number(math.abs(entry.by), 3) .. (entry.by > 0 and '% more' or '% less')
    local derivative = 'derivative ' .. text.number((row.sensitivity or {})[entry.name], 4)
    rows[index] = { '1% more ' .. entry.name .. ':', entry.by == 0 and 'no effect' or effect, derivative }
  end
  return text.columns(rows)
end

---@param row petrilens.Row
---@param width integer
---@param add petrilens.Add
local function single(row, width, add)
  if row.error then
    return add({ row.error }, 'DiagnosticError')
  end
  local states = row.states and (' · %s states'):format(row.states) or ''
  local facts = ('%s · %s · %s%s'):format(text.guarantee(row), row.engine, row.method, states)
  add({ facts, unpack(row.notes) }, 'Comment')
  if row.curve then
    local samples = {}
    for _, point in ipairs(row.curve.points) do
      if type(point.value) == 'number' then
        table.insert(samples, { x = point.at, y = point.value })
      end
    end
    add(plot.draw({ samples }, row.curve.axis, width), 'Special')
  end
  add(row.trace and trace(row.trace) or {})
  add(sensitivities(row))
end

---The constant with the most values runs along the axis; the others tell the lines apart.
---@param rows petrilens.Row[]
---@param swept string[]
---@param width integer
---@param add petrilens.Add
local function sweep(rows, swept, width, add)
  local axis, most = '', 0
  for _, name in ipairs(swept) do
    local values = {}
    for _, row in ipairs(rows) do
      values[row.constants[name] or ''] = true
    end
    if vim.tbl_count(values) > most then
      axis, most = name, vim.tbl_count(values)
    end
  end
  local series, cells = {}, { vim.list_extend({ unpack(swept) }, { 'value', 'guarantee' }) }
  for index, row in ipairs(rows) do
    local line, others = {}, ''
    for column, name in ipairs(swept) do
      line[column] = text.number(row.constants[name], 12)
      others = name == axis and others or others .. ' ' .. line[column]
    end
    local x, y = row.constants[axis], row.measured or row.value
    if type(x) == 'number' and type(y) == 'number' then
      series[others] = series[others] or {}
      table.insert(series[others], { x = x, y = y })
    end
    if index <= MOST_ROWS then
      local outcome = row.error and { '✗ ' .. row.error } or { row.text, text.guarantee(row) }
      table.insert(cells, vim.list_extend(line, outcome))
    end
  end
  add(plot.draw(vim.tbl_values(series), axis, width), 'Special')
  add(text.columns(cells))
  add(#rows > MOST_ROWS and { ('%d more points; :Petrilens csv shows all'):format(#rows - MOST_ROWS) } or {}, 'Comment')
end

---@param results petrilens.Results
---@param uri string
---@param width integer
---@return petrilens.Line[]
local function lines_of(results, uri, width)
  local lines = {} ---@type petrilens.Line[]
  local location ---@type lsp.Location?
  ---@param texts string[]
  ---@param highlight? string
  local function add(texts, highlight)
    for _, line in ipairs(texts) do
      table.insert(lines, { text = '   ' .. line, highlight = highlight, location = location })
    end
  end
  if results.header then
    table.insert(lines, { text = ' ' .. results.header, highlight = 'Title' })
    add(results.deadlock and { 'A shortest way to a deadlock:', unpack(trace(results.deadlock)) } or {})
  end
  for _, property in ipairs(results.properties) do
    add(#lines > 0 and { '' } or {})
    location = { uri = uri, range = property.range }
    local heading = (' %s  →  %s'):format(property.name or property.formula, property.title)
    table.insert(lines, { text = heading, highlight = property.stale and 'Comment' or 'Title', location = location })
    add({ property.name and property.formula })
    add({ property.problem }, 'DiagnosticError')
    local first = property.rows[1]
    if first and first.constants[results.swept[1] or ''] then
      sweep(property.rows, results.swept, width, add)
    elseif first and #property.rows == 1 then
      single(first, width, add)
    end
  end
  return #lines > 0 and lines or { { text = ' This file has no properties yet.' } }
end

---@param source integer
function M.open(source)
  local window = float.open(source, 'Results', 'r run · R run all · x cancel · <CR> source', function(self)
    server.ask(source, 'results', {}, function(results, refusal)
      local width = math.min(self.width - 4, PLOT_WIDTH)
      self:show(results and lines_of(results, vim.uri_from_bufnr(source), width) or { { text = ' ' .. refusal } })
    end)
  end)
  window:map('<CR>', function(line)
    window:reveal(line)
  end)
  window:map('r', function(line)
    server.execute(source, line.location and 'run' or 'runAll', line.location and line.location.range.start)
  end)
  window:map('R', function()
    server.execute(source, 'runAll')
  end)
  window:map('x', server.cancel)
end

return M
