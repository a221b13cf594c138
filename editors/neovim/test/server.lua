-- The plugin with the real server.

return function(T)
  local lens, open, configure = T.lens, T.open, T.configure

  local function health()
    vim.cmd('silent checkhealth petrilens')
    local report = T.text()
    vim.cmd('bwipeout!')
    return report
  end

  local fails = lens('machine.csrl', 2)

  T.test('a value arrives by itself', function()
    open('machine.csrl')
    T.see(fails, '^0%.393469$')
    T.see(lens('machine.csrl', 3), '^0%.80*$')
  end)

  T.test('an unsaved edit to a rate changes the value in another buffer', function()
    open('machine.andl', '0\\.5')
    T.keys('ct;1<Esc>')
    T.see(fails, '^0%.632121$')
    T.equal(#vim.lsp.get_clients(), 1)
  end)

  T.test('a value turns stale, and :Petrilens run and all renew it', function()
    configure({ autoRun = false })
    T.keys('r2')
    T.see(fails, '^0%.632121 %(stale%)$')
    open('machine.csrl', 'down = 1')
    vim.cmd('Petrilens run')
    T.see(fails, '^0%.864665$')
    T.see(lens('machine.csrl', 3), 'stale')
    vim.cmd('Petrilens all')
    T.see(lens('machine.csrl', 3), '^0%.50*$')
    open('machine.andl')
    vim.cmd('silent edit!')
    T.see(fails, '^0%.393469$')
  end)

  T.test('a lens returns after an edit of its line that changes no meaning', function()
    open('machine.csrl', 'fails')
    T.keys('A <Esc>')
    T.see(fails, '^0%.393469$')
  end)

  T.test('a long run shows progress and is cancelled', function()
    open('slow.csrl', 'P=?')
    local slow, status = lens('slow.csrl', 2), require('petrilens').status
    T.see(slow, '^▶ run')
    T.run_lens('^▶ run')
    T.see(slow, '^running %d+%% · cancel$')
    T.see(status, '^petrilens: .* %d+%%')
    T.see(vim.lsp.status, '%S')
    vim.cmd('Petrilens cancel')
    T.see(slow, '^▶ run')
    T.see(status, '^$')
    vim.cmd.bwipeout()
    open('machine.csrl')
    configure({ autoRun = true })
  end)

  T.test('a typo is underlined, and its quick fix applied', function()
    open('typo.andl', 'decya')
    local function underlined()
      local marks = vim.api.nvim_buf_get_extmarks(0, -1, 0, -1, { details = true })
      for _, mark in ipairs(marks) do
        if vim.inspect(mark[4].hl_group):find('DiagnosticUnderlineError') then
          return vim.fn.getline(mark[2] + 1):sub(mark[3] + 1, mark[4].end_col)
        end
      end
      return ''
    end
    T.see(underlined, '^decya$')
    T.choose('')
    T.keys('gra')
    T.see(T.text, ': decay %* atoms;')
    T.see(underlined, '^$')
  end)

  T.test('hover', function()
    open('machine.andl', ': \\zsrepair_rate')
    T.keys('K')
    T.see(function()
      local window = vim.b.lsp_floating_preview
      return window and table.concat(vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, false)) or ''
    end, 'repair_rate = 2')
  end)

  T.test('completion', function()
    open('machine.csrl')
    vim.o.completeopt = 'menuone'
    local offered = ''
    vim.keymap.set('i', '<F2>', function()
      vim.wait(30000, function()
        return vim.fn.pumvisible() == 1
      end)
      offered = vim.inspect(vim.fn.complete_info({ 'items' }))
    end)
    T.keys('GoS=? [ do<C-x><C-o><F2><C-y><Esc>')
    local line = vim.fn.getline('.')
    vim.cmd('silent undo')
    assert(offered:find('down'))
    T.equal(line, 'S=? [ down')
  end)

  T.test('results: enclosures, plots over time and reward, and sensitivities', function()
    open('machine.csrl')
    vim.cmd('Petrilens results')
    assert(vim.api.nvim_win_get_config(0).relative ~= '')
    T.see(T.text, 'fails  →  0%.393469\n.-%[0%.39346%d*, 0%.3934%d+%] proved')
    -- The curve rises from the lower left to the upper right.
    T.see(T.text, '0%.393 ┤ +[\226][\160-\163].-\n +0 ┤[\226][\160-\163].-0 +time +1\n')
    T.see(T.text, '0%.777 ┤.-0 +up +3')
    configure({ sensitivity = true })
    T.see(T.text, '1%% more fail_rate: +0%.2%% less +derivative %-0%.32\n')
    configure({ sensitivity = false })
    vim.fn.search('available')
    T.keys('<CR>')
    T.equal({ vim.fn.expand('%:t'), vim.fn.line('.') }, { 'machine.csrl', 3 })
  end)

  T.test('results: a sweep as a plot, a table and CSV', function()
    open('sweep.csrl')
    vim.cmd('Petrilens results')
    T.see(T.text, '0%.667 ┤.-0%.2 ┤.-1 +fail_rate +4\n')
    T.see(T.text, '%(8 points%).*\n +3 +2 +0%.40* +%[')
    T.keys('q')
    vim.cmd('Petrilens csv')
    T.see(T.text, '^fail_rate,repair_rate,name')
    T.equal(vim.fn.line('$'), 9)
    vim.cmd('bwipeout!')
  end)

  T.test('results: a trace as a table of markings', function()
    open('pumps.csrl')
    vim.cmd('Petrilens results')
    T.see(T.text, 'fired +broken +running +spare\n +0 +· +2 +1\n +1 +fail +1 +1 +1\n +2 +start +1 +2 +·\n')
  end)

  T.test('the net: a transition is fired and taken back, and a place leads to its source', function()
    open('pumps.csrl')
    vim.cmd('Petrilens net')
    T.see(T.text, '▶ □ fail +running → broken')
    T.see(T.text, '  ┃ start +spare → running +@ 1  if running < 2')
    vim.fn.search('□ fail')
    T.keys('<CR>')
    T.see(T.text, 'Step 1: fail %(vanishing%).*▶ ┃ start.*broken +1 +●')
    T.keys('u')
    T.see(T.text, 'Initial marking.*broken +0')
    vim.fn.search('○ spare')
    T.keys('<CR>')
    T.equal({ vim.fn.expand('%:t'), vim.fn.expand('<cword>') }, { 'pumps.andl', 'spare' })
  end)

  T.test('the net: the game goes on from an empty marking', function()
    open('typo.andl')
    vim.cmd('Petrilens net')
    for left = 3, 1, -1 do
      T.see(T.text, '○ atoms +' .. left)
      vim.fn.search('split  ')
      T.keys('<CR>')
    end
    T.see(T.text, 'Step 3: split › split › split %(deadlock%)')
  end)

  T.test('the net: a large one is shown around the cursor, and a name stays text', function()
    open('ring.candl', 'lamp')
    vim.cmd('Petrilens net')
    T.see(T.text, '2002 places · 2002 transitions · the 4 nearest.*▶ □ dim')
    T.keys('q')
    open('symbols.andl')
    vim.cmd('Petrilens net')
    T.see(T.text, '^ <script>.*b = 4')
  end)

  T.test('without autostart, the server waits for vim.lsp.enable', function()
    local script = [[
      local before = vim.lsp.is_enabled('petrilens')
      vim.lsp.enable('petrilens')
      vim.cmd.edit('machine.andl')
      local attached = vim.wait(30000, function() return #vim.lsp.get_clients({ bufnr = 0 }) == 1 end)
      io.stdout:write(tostring(before), ' ', tostring(attached))
    ]]
    T.equal(T.elsewhere({ '--cmd', 'lua vim.g.petrilens_autostart = false' }, script), 'false true')
  end)

  T.test('mistakes get a message', function()
    open('machine.csrl')
    T.equal(T.messages, {})
    vim.cmd('Petrilens rn')
    vim.cmd('hide enew | Petrilens run')
    assert(T.messages[1]:find('unknown command `rn`; there are all, cancel'))
    assert(T.messages[2]:find('no server is attached'))
    T.equal(vim.fn.getcompletion('Petrilens r', 'cmdline'), { 'results', 'run' })
  end)

  T.test(':checkhealth finds the server, or says that it is missing', function()
    assert(health():find('OK petrilens %d'))
    vim.lsp.config('petrilens', { cmd = { 'no-such-petrilens', 'lsp' } })
    assert(health():find('ERROR `no%-such%-petrilens` was not found'))
    vim.lsp.config('petrilens', { cmd = { 'petrilens', 'lsp' } })
  end)
end
