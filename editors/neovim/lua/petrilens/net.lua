-- The net window: places and transitions as text, with the token game.

local float = require('petrilens.float')
local server = require('petrilens.server')
local text = require('petrilens.text')

local M = {}

local SYMBOLS = { stochastic = '□', immediate = '┃', deterministic = '■', scheduled = '▨', continuous = '▣' }
local TESTS = { read = '%s ≥ %s', inhibitor = '%s < %s', equal = '%s = %s', modifier = 'reads %s' }
local STEPS_SHOWN = 8

---A transition's arcs like a reaction: `2 a + b → c`, and its conditions.
---@param arcs petrilens.Arc[]
---@return string reaction
---@return string conditions
local function describe(arcs)
  local inputs, outputs, tests = {}, {}, {}
  for _, arc in ipairs(arcs) do
    local test, weight = TESTS[arc.kind], arc.label
    if test then
      table.insert(tests, test:format(arc.place, weight or '1'))
    elseif arc.kind == 'assign' then
      table.insert(outputs, ('(%s := %s)'):format(arc.place, weight))
    else
      weight = weight and (weight:find(' ') and '(%s) ' or '%s '):format(weight)
      table.insert(arc.kind == 'input' and inputs or outputs, (weight or '') .. arc.place)
    end
  end
  local from, to =
    #inputs > 0 and table.concat(inputs, ' + ') or '∅', #outputs > 0 and table.concat(outputs, ' + ') or '∅'
  return from .. ' → ' .. to, #tests > 0 and 'if ' .. table.concat(tests, ', ') or ''
end

---@param steps petrilens.Step[]
---@param turn petrilens.Turn
---@return string
local function history(steps, turn)
  local names = {}
  for _, step in ipairs(vim.list_slice(steps, math.max(1, #steps - STEPS_SHOWN + 1))) do
    table.insert(names, step.transition)
  end
  local state = #turn.firable == 0 and ' (deadlock)' or turn.vanishing and ' (vanishing)' or ''
  return (#steps == 0 and 'Initial marking' or ('Step %d: %s'):format(#steps, table.concat(names, ' › '))) .. state
end

---@param net petrilens.Net
---@param turn? petrilens.Turn
---@param state string
---@return petrilens.Line[]
local function lines_of(net, turn, state)
  local size = (' %s · %d places · %d transitions'):format(net.name, net.placeCount, net.transitionCount)
  local part = net.partial and (' · the %d nearest to the cursor'):format(#net.places + #net.transitions) or ''
  ---@type petrilens.Line[]
  local lines =
    { { text = size .. part, highlight = 'Title' }, { text = ' ' .. state, highlight = 'Comment' }, { text = '' } }
  local arcs, enabled, rows = vim.defaulttable(), {}, {}
  for _, arc in ipairs(net.arcs) do
    table.insert(arcs[arc.transition], arc)
  end
  for _, firable in ipairs(turn and turn.firable or {}) do
    enabled[firable.transition] = true
  end
  for index, transition in ipairs(net.transitions) do
    local reaction, conditions = describe(arcs[transition.name])
    local head = (' %s %s %s'):format(
      enabled[transition.name] and '▶' or ' ',
      SYMBOLS[transition.kind],
      transition.name
    )
    rows[index] = { head, reaction, vim.trim('@ ' .. transition.label .. '  ' .. conditions) }
  end
  local aligned = text.columns(rows)
  for index, transition in ipairs(net.transitions) do
    local name = enabled[transition.name] and transition.name or nil
    local location = { uri = net.uri, range = transition.range }
    table.insert(
      lines,
      { text = aligned[index], highlight = name and 'DiagnosticOk', location = location, transition = name }
    )
  end
  table.insert(lines, { text = '' })
  rows = {}
  for index, place in ipairs(net.places) do
    local tokens = turn and (turn.marking[place.name] or 0)
    rows[index] = {
      '   ○ ' .. place.name,
      tostring(tokens or place.initial),
      ('●'):rep(tokens and tokens <= 20 and tokens or 0),
    }
  end
  aligned = text.columns(rows)
  for index, place in ipairs(net.places) do
    table.insert(lines, { text = aligned[index], location = { uri = net.uri, range = place.range } })
  end
  return lines
end

---@param source integer
---@param position? lsp.Position the middle of what is shown of a large net
function M.open(source, position)
  local steps, key = {}, '' ---@type petrilens.Step[], string
  ---@return petrilens.Marking?
  local function marking()
    local last = steps[#steps]
    return last and (next(last.marking) and last.marking or vim.empty_dict())
  end
  local window = float.open(source, 'Net', '<CR> fire · u back · R reset · gd source', function(self)
    server.ask(source, 'net', { position = position }, function(net, refusal)
      if not net then
        return self:show({ { text = ' ' .. refusal } })
      elseif net.key ~= key then
        steps, key = {}, net.key
      end
      server.ask(source, 'fire', { marking = marking() }, function(turn, problem)
        self:show(lines_of(net, turn, turn and history(steps, turn) or 'No token game: ' .. problem))
      end)
    end)
  end)
  window:map('<CR>', function(line)
    if not line.transition then
      return window:reveal(line)
    end
    local from = #steps
    server.ask(source, 'fire', { marking = marking(), transition = line.transition }, function(turn, refusal)
      if not turn then
        server.complain(refusal or '')
      elseif #steps == from then
        table.insert(steps, { transition = line.transition, marking = turn.marking })
        float.update()
      end
    end)
  end)
  window:map('u', function()
    table.remove(steps)
    float.update()
  end)
  window:map('R', function()
    steps = {}
    float.update()
  end)
end

return M
