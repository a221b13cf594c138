-- The overview of a net: each place's mean over time and in the long run, and each transition's throughput.

local float = require('petrilens.float')
local plot = require('petrilens.plot')
local server = require('petrilens.server')
local text = require('petrilens.text')

local M = {}

local SPARK_WIDTH = 24

---A row's value. Many rows fail for one cause, so that goes in a footnote.
---@param row? petrilens.Row
---@param causes string[]
---@return string
local function cell(row, causes)
  if not row or not row.error then
    return row and row.text or ''
  elseif not vim.list_contains(causes, row.error) then
    table.insert(causes, row.error)
  end
  return ('✗ (%d)'):format(vim.fn.index(causes, row.error) + 1)
end

---@param overview petrilens.Overview
---@param plotted table<string, boolean> the places whose course is drawn in full
---@return petrilens.Line[]
function M.lines(overview, plotted)
  local lines, values = {}, overview.values ---@type petrilens.Line[], petrilens.OverviewValues?
  if overview.status ~= 'done' or overview.stale or not values then
    table.insert(lines, { text = ' ' .. overview.title, highlight = 'Comment' })
  end
  if overview.problem then
    table.insert(lines, { text = ' ' .. overview.problem, highlight = 'DiagnosticError' })
  end
  if not values then
    return lines
  end
  local causes, dim = {}, overview.stale and 'Comment' or nil
  ---@type string[][]
  local rows = { { ' place', 'at 0', 'mean tokens over time', 'at ' .. text.number(values.horizon), 'long run' } }
  local courses = {} ---@type petrilens.Sample[][]
  for index, place in ipairs(values.places) do
    local course = plot.samples(place.course.curve)
    local first, last = course[1] and text.number(course[1].y) or '', cell(place.course, causes)
    courses[index] = course
    local spark = plot.spark(course, SPARK_WIDTH)
    rows[index + 1] = { ' ○ ' .. place.name, first, spark, last, cell(place.long_run, causes) }
  end
  local aligned = text.columns(rows)
  table.insert(lines, { text = aligned[1], highlight = 'Title' })
  for index, place in ipairs(values.places) do
    local id = 'place ' .. place.name
    table.insert(lines, { text = aligned[index + 1], highlight = dim, id = id, place = place.name })
    local axes = { x = 'time', y = 'mean tokens on ' .. place.name }
    for _, line in ipairs(plotted[place.name] and plot.draw({ courses[index] }, axes, float.width() - 4) or {}) do
      table.insert(lines, { text = '   ' .. line, highlight = 'Special', id = id, place = place.name })
    end
  end
  rows = { { ' transition', 'throughput in the long run' } }
  for index, transition in ipairs(values.transitions) do
    rows[index + 1] = { ' □ ' .. transition.name, cell(transition.throughput, causes) }
  end
  for index, line in ipairs(#rows > 1 and vim.list_extend({ '' }, (text.columns(rows))) or {}) do
    table.insert(lines, { text = line, highlight = index == 2 and 'Title' or dim })
  end
  if values.omitted > 0 then
    table.insert(lines, { text = (' %d more are left out.'):format(values.omitted), highlight = 'Comment' })
  end
  for index, cause in ipairs(causes) do
    table.insert(lines, { text = (' (%d) %s'):format(index, cause), highlight = 'DiagnosticError' })
  end
  return lines
end

---@param net string
local function open(net)
  local plotted = {} ---@type table<string, boolean>
  server.execute('overview', net)
  local page = float.open(net, 'Overview', '<CR> plot a place · r run · x cancel', function(show)
    server.ask(net, 'results', {}, function(results, refusal)
      local overview = results and results.overview
      show(overview and M.lines(overview, plotted) or { { text = ' ' .. (refusal or 'The file holds no net yet.') } })
    end)
  end)
  page:map_commands({ x = 'cancel' })
  page:map('r', 'Compute the overview', function()
    server.execute('overview', net)
  end)
  page:map('<CR>', 'Show or hide the plot', function(line)
    if line.place then
      plotted[line.place] = not plotted[line.place]
      page:update()
    end
  end)
end

---Has the overview computed, and shows it.
---@param uri string a net or one of its property files
function M.open(uri)
  server.ask(uri, 'results', { brief = true }, function(results, refusal)
    if results and results.net then
      open(results.net)
    else
      server.complain(refusal or 'this file has no net')
    end
  end)
end

return M
